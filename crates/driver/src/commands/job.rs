//! The arguments of the commands that run an input under MPI.

use std::path::{Path, PathBuf};

use klover_campaign::session::Session;
use klover_campaign::{Error, Result};
use klover_input::InputError;
use serde::Serialize;

use super::arguments;
use crate::document::Document;
use crate::input::Output;

#[derive(clap::Args)]
pub struct JobArgs {
    /// The input, in TOML or JSON; `klover example` prints some
    pub input: PathBuf,
    /// The output directory, in place of output.directory
    #[arg(long, value_name = "DIR")]
    output: Option<String>,
    /// Changes one key of the input, as in solver.method=cgnr or sign.order=[1,2]
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Threads per rank [default: the rank's share of the cores that it is bound to]
    #[arg(long, value_name = "N", value_parser = arguments::parse_threads)]
    pub threads: Option<usize>,
}

impl JobArgs {
    /// One `view` of the input, whose `output` section takes `--output`. Rank 0 reads it and hands it on resolved:
    /// standard input reaches no other, and a glob may match differently a moment later. Collective.
    pub fn read<I: Serialize>(
        &self,
        session: &Session,
        view: fn(&Document) -> Result<I, InputError>,
        output: fn(&mut I) -> &mut Output,
    ) -> Result<I> {
        let mut on_root = None;
        let resolved = session.on_root(|| {
            let input = on_root.insert(view(&Document::read(&self.input, &self.set)?)?);
            if let Some(directory) = &self.output {
                output(input).directory = arguments::output_directory(directory)?;
            }
            Ok(serde_json::to_string(input).expect("paths were checked to be UTF-8"))
        })?;
        let name = self.input.display().to_string();
        let parse = || view(&Document::parse(&resolved, &name, Path::new("/"), &[])?);
        session.agree(on_root.map_or_else(parse, Ok).map_err(Error::from))
    }
}

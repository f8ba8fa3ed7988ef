//! `klover run`: every measurement that an input names, and only what is not there yet.
//!
//! All ranks take the same path through this code. Whatever looks at the output directory does so on rank 0,
//! and tells the others.

mod archive;
mod checkpoint;
mod exact_modes;
mod field;
mod hadrons;
mod job;
mod measure;
mod modes;
pub mod numerics;
mod operator;
mod pair;
pub mod preflight;
mod propagator;
mod record;
mod search;
mod shard;
mod work;

use std::path::PathBuf;

use job::Job;
use klover_campaign::session::Session;
use klover_campaign::{Error, Result};
use klover_domain::Mpi;
use shard::Shard;

use crate::input::{Document, RunInput};

#[derive(clap::Args)]
pub struct Args {
    /// The input, in TOML or JSON; `klover example` prints some
    input: PathBuf,
    /// The output directory, in place of output.directory
    #[arg(long, value_name = "DIR")]
    output: Option<String>,
    /// Changes one key of the input, as in solver.method=cgnr or sign.order=[1,2]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Threads per rank [default: the rank's share of the cores that it is bound to]
    #[arg(long, value_name = "N", value_parser = crate::commands::arguments::parse_threads)]
    threads: Option<usize>,
    /// Takes every n-th gauge file, starting at number i; i = n means 0, so arrays may count from 0 or 1
    #[arg(long, value_name = "i/n")]
    shard: Option<Shard>,
}

pub fn run(args: &Args) -> Result<()> {
    Session::run(args.threads, |session| {
        let input = read_input(session, args)?;
        let simd = session.agree(klover_campaign::session::simd())?;
        let fields = args.shard.unwrap_or_default().select(crate::campaign::Field::all(&input));
        let sizes = preflight::examine(session, &input, &fields)?;
        let (ranks, threads, version) =
            (session.comm.size(), session.workers.count(), env!("CARGO_PKG_VERSION"));
        let (simd_name, library) = (simd.name(), Mpi::library());
        tracing::info!(
            ranks,
            threads,
            simd = simd_name,
            "klover {version}: {ranks} rank(s) × {threads} thread(s), {simd_name}, {library}"
        );
        tracing::info!("input: {}", input.to_json());
        if fields.is_empty() {
            tracing::warn!("this shard has no gauge field: there are more shards than fields");
        }
        session.stop.set_deadline(input.checkpoint.wall_time);
        Job::new(session, &input, simd, args, fields.len()).run(fields.iter().zip(sizes).collect())
    })
}

/// Rank 0 reads it: standard input reaches no other, and a glob may match differently a moment later.
fn read_input(session: &Session, args: &Args) -> Result<RunInput> {
    let (resolved, name) = session.on_root(|| {
        let mut input = Document::read(&args.input, &args.set)?.run()?;
        if let Some(output) = &args.output {
            input.output.directory = crate::commands::arguments::output_directory(output)?;
        }
        input.notes.iter().for_each(|note| tracing::warn!("{note}"));
        Ok((input.to_json(), input.name))
    })?;
    let input =
        Document::parse(&resolved, "input.json", "/".as_ref(), &[]).and_then(|document| document.run());
    Ok(RunInput { name, ..session.agree(input.map_err(Error::from))? })
}

//! `klover info`: describes a gauge file, an ensemble or an output directory.

use std::path::PathBuf;

use klover_campaign::{Error, Result, Verify};

use super::gauge_file::GaugeFile;
use crate::info::directory::Summary;
use crate::info::gauge;
use crate::stdout;

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file, or a directory that `run` or `generate` wrote
    path: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Hold all of a directory against its checksums: saved propagators, modes, checkpoints and gauge files too
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    file: GaugeFile,
}

pub fn run(args: &Args) -> Result<()> {
    if !args.path.is_dir() {
        return stdout::print(gauge::describe(&args.path, &args.file.read(&args.path)?, args.json));
    }
    if args.file.has_options() {
        let cause = "is a directory, and --dims and --ignore-checksum are for gauge files";
        return Err(Error::bad_input(format!("{} {cause}", args.path.display())));
    }
    let verify = if args.verify { Verify::Everything } else { Verify::AllButLatticeData };
    let summary = Summary::of(&args.path, verify, args.json)?;
    stdout::print(if args.json { summary.json() } else { summary.text() })?;
    match &summary.unreadable[..] {
        [first, others @ ..] if args.verify => Err(Error::bad_input(format!(
            "{} file(s) cannot be used, such as {first}. Restore them, or remove them and run their command again",
            1 + others.len()
        ))),
        _ => Ok(()),
    }
}

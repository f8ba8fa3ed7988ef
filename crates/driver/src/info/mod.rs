//! `klover info`: describes a gauge file or an output directory.

mod directory;

use std::path::PathBuf;

use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file or an output directory
    path: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    directory::run(&args.path, args.json)
}

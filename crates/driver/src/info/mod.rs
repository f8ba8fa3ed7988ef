//! `klover info`: describes a gauge file or an output directory.

mod directory;
mod gauge;

use std::path::PathBuf;

use klover_campaign::{Error, Result};

use crate::commands::gauge_file::GaugeFile;

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file or an output directory
    path: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: GaugeFile,
}

pub fn run(args: &Args) -> Result<()> {
    if !args.path.is_dir() {
        return gauge::run(&args.path, &args.file, args.json);
    }
    if args.file.has_options() {
        let cause = "is a directory, and --dims and --ignore-checksum are for gauge files";
        return Err(Error::bad_input(format!("{} {cause}", args.path.display())));
    }
    directory::run(&args.path, args.json)
}

//! `klover convert`: rewrites a gauge file in another format.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use klover_campaign::{Error, Result};
use klover_formats::Publish;
use klover_formats::gauge::{self, Format};
use serde_json::json;

use crate::commands::gauge_file::GaugeFile;

#[derive(clap::Args)]
pub struct Args {
    /// The gauge file to read; its content decides its format
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The format to write: ildg, nersc, openqcd, hdf5, raw32 or raw64
    #[arg(long, value_parser = parse_format)]
    format: Format,
    #[command(flatten)]
    file: GaugeFile,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
}

fn parse_format(word: &str) -> Result<Format, String> {
    word.parse().ok().filter(|format: &Format| format.is_writable()).ok_or_else(|| {
        let writable = Format::ALL.into_iter().filter(|format| format.is_writable()).map(Format::name);
        format!("the formats that klover writes are {}", writable.collect::<Vec<_>>().join(", "))
    })
}

pub fn run(args: &Args) -> Result<()> {
    let Args { input, output, format, .. } = args;
    let publish = check_output(args)?;
    let field = args.file.read(input)?;
    if *format == Format::Raw32 && field.header.precision == 64 {
        tracing::warn!("raw32 rounds the links to single precision");
    }
    let name = input.file_name().unwrap_or_default().to_string_lossy();
    let note = json!({"converted_from": name, "warnings": field.warnings});
    gauge::write(&field.links, output, *format, publish, &note.to_string())?;
    let (dims, plaquette) = (field.header.dims, field.plaquette);
    tracing::info!("wrote {} as {format}: lattice {dims:?}, plaquette {plaquette:.12}", output.display());
    Ok(())
}

/// Refuses an output that cannot be written, or whose writing would lose a file, before anything is read.
fn check_output(Args { input, output, force, .. }: &Args) -> Result<Publish> {
    let refusal = |cause: &str| Err(Error::bad_input(format!("{}: {cause}", output.display())));
    let folder = output.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    if let Err(error) = klover_formats::check_writable(output) {
        return refusal(&error.cause);
    }
    klover_formats::remove_stale_temporaries(folder);
    let Ok(there) = fs::metadata(output) else {
        return Ok(if *force { Publish::Replace } else { Publish::New });
    };
    if fs::metadata(input).is_ok_and(|input| (input.dev(), input.ino()) == (there.dev(), there.ino())) {
        return refusal("this is the input file, which is never replaced; choose another name");
    }
    // An empty file, as `mktemp` makes one, holds nothing to lose.
    if *force || there.len() == 0 {
        Ok(Publish::Replace)
    } else {
        refusal("the file exists; --force replaces it")
    }
}

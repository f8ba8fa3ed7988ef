//! `klover convert`: rewrites a gauge file in another format.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use klover_campaign::session::Launch;
use klover_campaign::{Error, Result};
use klover_fields::Links;
use klover_formats::gauge::{self, Format, Options};
use klover_formats::{ErrorKind, Publish};
use serde_json::json;

use crate::commands::gauge_file::GaugeFile;

const TAKEN: &str = "the file exists; --force replaces it";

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
    let summary = format!("lattice {:?}, plaquette {:.12}", field.header.dims, field.plaquette);
    match gauge::write(&field.links, output, *format, publish, &note.to_string()) {
        Ok(()) => tracing::info!("wrote {} as {format}: {summary}", output.display()),
        Err(error) if error.kind != ErrorKind::Exists => return Err(error.into()),
        Err(_) if holds(output, *format, field.links) => {
            tracing::info!("{} already holds this field as {format}: {summary}", output.display());
        }
        Err(_) => return Err(Error::bad_input(format!("{}: {TAKEN}", output.display()))),
    }
    Ok(())
}

/// Whether a file has these links in this format, as when another task with the same command was quicker.
fn holds(path: &Path, format: Format, mut links: Links) -> bool {
    if format == Format::Raw32 {
        links.modify(|own| {
            for entry in own.as_flattened_mut().iter_mut().flat_map(|link| link.0.as_flattened_mut()) {
                entry.re = f64::from(entry.re as f32);
                entry.im = f64::from(entry.im as f32);
            }
        });
    }
    let checksum = gauge::checksum(&links);
    let domain = links.domain().clone();
    drop(links);
    let options = Options { format: Some(format), ..Options::default() };
    gauge::read(&domain, path, &options).is_ok_and(|there| there.checksum == checksum)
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
    } else if Launch::detect().processes > 1 {
        // It may be another task's, with the same field. Only reading can tell.
        Ok(Publish::New)
    } else {
        refusal(TAKEN)
    }
}

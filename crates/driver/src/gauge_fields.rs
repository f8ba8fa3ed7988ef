//! The gauge fields that an input names, and reading them.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use klover_campaign::session::Memory;
use klover_campaign::{Error, Field, Result, human};
use klover_domain::{Comm, Coords, Domain, Layout};
use klover_fields::Links;
use klover_formats::gauge::{self, Configuration, Format, Options};

use crate::input::{Gauge, GaugeFormat, RunInput};

pub fn all(input: &RunInput) -> Vec<Field> {
    match &input.gauge {
        Gauge::Files { files, .. } => files.iter().cloned().map(Field::File).collect(),
        Gauge::Unit => vec![Field::Unit],
        &Gauge::Random { seed } => vec![Field::Random { seed }],
    }
}

/// The attribute `gauge_folders`. It stands for the folders of all files that the input names, which the analysis
/// takes for one ensemble.
pub fn folders_digest(input: &RunInput) -> Option<String> {
    let Gauge::Files { files, .. } = &input.gauge else { return None };
    let folders: BTreeSet<_> = files.iter().filter_map(|file| file.parent()).collect();
    let names = serde_json::to_vec(&folders).expect("paths were checked to be UTF-8");
    Some(format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&names)))
}

pub fn options(input: &RunInput) -> Options {
    let Gauge::Files { format, ignore_checksum, .. } = input.gauge else { return Options::default() };
    let format =
        (format != GaugeFormat::Auto).then(|| format.name().parse().expect("the input's formats are read"));
    Options { format, dims: input.lattice.dims, ignore_checksum }
}

/// The same as the ledger keeps them.
pub fn read_as(input: &RunInput) -> String {
    let Options { format, dims, ignore_checksum } = options(input);
    serde_json::json!([format.map(Format::name), dims, ignore_checksum]).to_string()
}

/// A field's extents, from its file's header if it has one.
pub fn dims_of(input: &RunInput, field: &Field) -> Result<Coords> {
    match field {
        Field::File(path) => Ok(gauge::probe(path, &options(input)).map_err(Error::bad_input)?.dims),
        Field::Unit | Field::Random { .. } => Ok(input.lattice.dims.expect("a start has its dims")),
    }
}

/// A field's links, as they were read or made.
pub struct Read {
    pub links: Links,
    pub checksum: String,
    /// Whether the file was read in spite of a wrong checksum.
    pub checksum_ignored: bool,
}

/// Collective.
pub fn read(input: &RunInput, field: &Field, domain: &Arc<Domain>) -> Result<Read, klover_formats::Error> {
    let links = match field {
        Field::Unit => Links::unit(domain),
        Field::Random { seed } => Links::random(domain, *seed),
        Field::File(path) => {
            let read = gauge::read(domain, path, &options(input))?;
            read.require_periodic(path)?;
            read.warnings.iter().for_each(|warning| tracing::warn!("{field}: {warning}"));
            return Ok(Read {
                checksum_ignored: read.mismatch_ignored(),
                links: read.links,
                checksum: read.checksum,
            });
        }
    };
    Ok(Read { checksum: gauge::checksum(&links), links, checksum_ignored: false })
}

/// Whether this one process can hold a whole lattice and so many `bytes` on it, or else why not.
pub fn fits_alone(dims: Coords, bytes: impl Fn(&Layout) -> usize) -> Result<(), String> {
    let layout = Layout::new(dims, None, 1).map_err(|error| error.to_string())?;
    let bytes = Domain::bytes(&layout) + bytes(&layout);
    if Memory::of_job(&Comm::solo()).fits(bytes) {
        return Ok(());
    }
    let bytes = human::bytes(bytes as u64);
    Err(format!("the lattice {dims:?} needs {bytes} of memory, more than is free here"))
}

/// Reads and verifies a whole file in this one process, without MPI, unless it is too large for that.
pub fn read_alone(path: &Path, options: &Options) -> Result<Configuration> {
    let header = gauge::probe(path, options).map_err(Error::bad_input)?;
    let copies = if header.format == Format::OpenQcd { 2 } else { 1 };
    fits_alone(header.dims, |layout| copies * Links::bytes(layout))
        .map_err(|cause| Error::bad_input(format!("{}: {cause}", path.display())))?;
    gauge::read(&Domain::solo(header.dims)?, path, options).map_err(Error::bad_input)
}

/// The checksum of the links that a file holds now. That can take long, so the log says why.
pub fn checksum_now(path: &Path, options: &Options) -> Result<String> {
    tracing::info!("reading {} to see which field it holds", path.display());
    Ok(read_alone(path, options)?.checksum)
}

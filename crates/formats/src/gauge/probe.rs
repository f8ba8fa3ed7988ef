//! Telling the format from the content, and reading the header.

use std::path::Path;

use klover_domain::Coords;

use super::encoding::Encoding;
use super::header::{Header, Placement, Source, bytes_of};
use super::openqcd_blocks::{self, Block};
use super::survey::is_su3;
use super::{Format, bridge, ildg, lime, milc, native, nersc, openqcd};
use crate::error::{Fault, Result, open_regular};
use crate::store::is_hdf5;

/// The bytes that tell the formats apart.
const START: usize = 1024;

/// What people find under a gauge file's name, and klover does not read.
const IMPOSTORS: [(&[u8], &str); 8] = [
    (b"\x1f\x8b\x08", "compressed with gzip; unpack it first"),
    (b"BZh", "compressed with bzip2; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch its content with `git lfs pull`"),
    (b"\0\0\0\0\0\0\xe7\xda", "in MILC's old format with 64-bit integers, which is not read"),
    (b"\x71\x62\x64\x34", FERMILAB),
    (b"\x34\x64\x62\x71", FERMILAB),
];

const FERMILAB: &str = "in Fermilab's format, which is not read; MILC can convert it";

/// What the user says about a file.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The format that it must have. By default the content decides.
    pub format: Option<Format>,
    /// The lattice that it must have. Raw files, text and some LIME files do not state theirs.
    pub dims: Option<Coords>,
    /// Whether a wrong checksum, header plaquette or link trace is only a warning.
    pub ignore_checksum: bool,
}

/// Reads a file's header, and checks it against the file's size and the `options`. Nothing is allocated for
/// the lattice. Not collective.
pub fn probe(path: &Path, options: &Options) -> Result<Header> {
    open(path, options).map(|(_, header)| header).map_err(|fault| fault.at(path))
}

pub(super) fn open(path: &Path, options: &Options) -> Result<(Source, Header), Fault> {
    let (file, length) = open_regular(path)?;
    let source = Source { file, length };
    let raw = |format, bits| {
        let unstated =
            || Fault::invalid("a raw file needs its dimensions, from --dims X,Y,Z,T or lattice.dims");
        Header::new(format, options.dims.ok_or_else(unstated)?, Encoding::big(bits), 0, length)
    };
    let mut header = match format_of(&source, options)? {
        Format::Ildg => ildg::parse(&source, options.dims),
        Format::Nersc => nersc::parse(&source),
        Format::Milc => milc::parse(&source),
        Format::OpenQcd => match Block::at_start_of(&source.bytes(0, START)?) {
            Some(block) => openqcd_blocks::parse(block, path),
            None => openqcd::parse(&source),
        },
        Format::Bridge => bridge::parse(&source, options.dims),
        Format::Hdf5 => native::parse(path),
        Format::Raw32 => raw(Format::Raw32, 32),
        Format::Raw64 => raw(Format::Raw64, 64),
    }?;
    if let Some(dims) = options.dims.filter(|&dims| dims != header.dims) {
        return Err(Fault::invalid(format!(
            "its lattice has the dimensions {:?}, not {dims:?}",
            header.dims
        )));
    }
    if !matches!(header.placement, Placement::Text | Placement::Dataset) {
        settle_byte_order(&source, &mut header)?;
    }
    Ok((source, header))
}

fn format_of(source: &Source, options: &Options) -> Result<Format, Fault> {
    let start = source.bytes(0, START)?;
    if start.is_empty() {
        return Err(Fault::invalid("the file is empty"));
    }
    let signs = [
        (Format::Ildg, start.starts_with(&lime::MAGIC)),
        (Format::Nersc, start.trim_ascii_start().starts_with(nersc::MAGIC)),
        (Format::Hdf5, is_hdf5(&start)),
        (Format::Milc, milc::encoding_of(&start).is_some()),
        (Format::OpenQcd, openqcd::is_plausible(&start)),
        (Format::Bridge, bridge::is_plausible(&start)),
    ];
    match (signs.into_iter().find_map(|(format, seen)| seen.then_some(format)), options.format) {
        (Some(seen), Some(asked)) if seen != asked => {
            Err(Fault::invalid(format!("its format is {seen}, not {asked}")))
        }
        (Some(format), _) | (None, Some(format @ (Format::Raw32 | Format::Raw64))) => Ok(format),
        (None, asked) => match (IMPOSTORS.iter().find(|(magic, _)| start.starts_with(magic)), asked) {
            (Some((_, what)), _) => Err(Fault::invalid(format!("the file is {what}"))),
            (None, Some(asked)) => {
                Err(Fault::invalid(format!("it does not start with a whole {asked} header")))
            }
            (None, None) => raw_format(source.length, options.dims),
        },
    }
}

fn raw_format(length: u64, dims: Option<Coords>) -> Result<Format, Fault> {
    const UNKNOWN: &str = "it has no ILDG, SciDAC, NERSC, MILC, openQCD or HDF5 header";
    let Some(dims) = dims else {
        let cause =
            format!("{UNKNOWN}; a raw file needs its dimensions, from --dims X,Y,Z,T or lattice.dims");
        return Err(Fault::invalid(cause));
    };
    match bytes_of(dims, Encoding::big(64)) {
        Some(double) if length == double => Ok(Format::Raw64),
        Some(double) if length == double / 2 => Ok(Format::Raw32),
        Some(double) => Err(Fault::invalid(format!(
            "{UNKNOWN}, and as a raw file it is truncated or of the wrong size: it has {length} bytes, but the \
             lattice {dims:?} needs {} in raw32 or {double} in raw64",
            double / 2
        ))),
        None => Err(Fault::invalid(format!("the lattice {dims:?} is absurd"))),
    }
}

/// A link is in SU(3) in at most one byte order, so the first one shows when a header has the wrong order.
fn settle_byte_order(source: &Source, header: &mut Header) -> Result<(), Fault> {
    let (stated, other) = (header.encoding, header.encoding.swapped());
    let first = source.bytes(header.offset, stated.link_bytes())?;
    if is_su3(&stated.decode(&first, 0)) || !is_su3(&other.decode(&first, 0)) {
        return Ok(());
    }
    if !header.any_byte_order {
        let (format, found, due) = (header.format, other.byte_order(), stated.byte_order());
        return Err(Fault::invalid(format!("its links are {found}, but this {format} file must be {due}")));
    }
    header.encoding = other;
    Ok(())
}

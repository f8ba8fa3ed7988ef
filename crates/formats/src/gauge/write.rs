//! Writing links, from all ranks through one.

use std::os::unix::fs::FileExt;
use std::path::Path;

use klover_fields::Links;

use super::encoding::Encoding;
use super::{Format, ildg, native, nersc, openqcd};
use crate::atomic::{Publish, Temporary};
use crate::error::{Fault, Result, agree};
use crate::slabs::Region;

/// What a format puts around its links.
pub(super) struct Frame {
    pub before: Vec<u8>,
    pub encoding: Encoding,
    pub after: Vec<u8>,
}

/// Writes a gauge file that appears whole or not at all, with the same bytes on any grid. Collective.
///
/// All formats but `raw32` keep every bit of the links. ILDG, NERSC and HDF5 files also keep the `note`,
/// NERSC files only its first 16 kB or more.
pub fn write(links: &Links, path: &Path, format: Format, publish: Publish, note: &str) -> Result<()> {
    let raw = |bits| Frame { before: Vec::new(), encoding: Encoding::big(bits), after: Vec::new() };
    let frame = match format {
        Format::Ildg => ildg::frame(links, note),
        Format::Nersc => nersc::frame(links, note),
        Format::OpenQcd => openqcd::frame(links),
        Format::Raw32 => raw(32),
        Format::Raw64 => raw(64),
        Format::Hdf5 => return native::write(links, path, publish, note),
        Format::Milc | Format::Bridge => {
            return Err(Fault::invalid(format!("the {format} format is only read")).writing(path));
        }
    };
    write_framed(links, path, format, publish, &frame).map_err(|fault| fault.writing(path))
}

fn write_framed(
    links: &Links,
    path: &Path,
    format: Format,
    publish: Publish,
    frame: &Frame,
) -> Result<(), Fault> {
    let Frame { before, encoding, after } = frame;
    let (domain, comm) = (links.domain(), links.domain().comm());
    let end = (before.len() + domain.layout().global_volume() * encoding.site_bytes()) as u64;
    let temporary = comm.is_root().then(|| Temporary::create(path, end + after.len() as u64)).transpose();
    let temporary = agree(comm, temporary.map_err(Fault::from))?;
    let file = temporary.as_ref().map(|temporary| &temporary.file);
    let streamed = if format == Format::OpenQcd {
        openqcd::ODD_SITES.write(domain, file, |site, bytes| openqcd::encode(links, site, bytes))
    } else {
        let region = Region::plain(before.len() as u64, encoding.site_bytes());
        region.write(domain, file, |site, bytes| encoding.encode(&links.own()[site], bytes))
    };
    let finish = |temporary: Temporary| {
        streamed?;
        temporary.file.write_all_at(before, 0)?;
        temporary.file.write_all_at(after, end)?;
        temporary.publish(publish)
    };
    agree(comm, temporary.map_or(Ok(()), finish))
}

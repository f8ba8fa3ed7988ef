//! What a file says about its links, in the same terms for every format.

use std::fs::File;
use std::os::unix::fs::FileExt;

use klover_domain::Coords;

use super::Format;
use super::check::Claim;
use super::encoding::Encoding;
use crate::error::Fault;

/// How the links lie in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    /// Site by site, from the header's offset on.
    Sites,
    /// In openQCD's order, from the header's offset on.
    OddSites,
    /// The same in several files, with this many on each of openQCD's I/O nodes, or else all in one folder.
    Blocks { per_node: Option<usize> },
    /// As decimal numbers.
    Text,
    /// In a dataset of klover's own format.
    Dataset,
}

/// The description of a gauge file, which agrees with the file's size.
#[derive(Debug, Clone)]
pub struct Header {
    /// The format.
    pub format: Format,
    /// The lattice's extents.
    pub dims: Coords,
    /// The bits of a real number: 32 or 64.
    pub precision: usize,
    pub(super) encoding: Encoding,
    /// Whether the header leaves the byte order open, so that the links decide.
    pub(super) any_byte_order: bool,
    pub(super) placement: Placement,
    /// Where the links begin.
    pub(super) offset: u64,
    pub(super) claims: Vec<Claim>,
    pub(super) warnings: Vec<String>,
}

impl Header {
    /// The header of `length` bytes of links at `offset`, if that is what `dims` and `encoding` need.
    pub(super) fn new(
        format: Format,
        dims: Coords,
        encoding: Encoding,
        offset: u64,
        length: u64,
    ) -> Result<Self, Fault> {
        let Some(needed) = bytes_of(dims, encoding) else {
            return Err(Fault::invalid(format!("the lattice {dims:?} is absurd")));
        };
        if length != needed {
            let fate = if length < needed { "truncated or of the wrong size" } else { "of the wrong size" };
            return Err(Fault::invalid(format!(
                "the file is {fate}: it has {length} bytes of links, but the lattice {dims:?} in {}-bit \
                 {format} needs {needed}",
                encoding.bits
            )));
        }
        let (claims, warnings) = (Vec::new(), Vec::new());
        Ok(Self {
            format,
            dims,
            precision: encoding.bits,
            encoding,
            any_byte_order: false,
            placement: Placement::Sites,
            offset,
            claims,
            warnings,
        })
    }

    /// How the links are stored, in words.
    pub fn storage(&self) -> String {
        if self.placement == Placement::Text {
            return "decimal text, 3 rows a link".into();
        }
        format!("{}-bit {}, {} rows a link", self.precision, self.encoding.byte_order(), self.encoding.rows)
    }
}

/// The bytes of a whole field, unless it is empty or beyond any file.
pub(super) fn bytes_of(dims: Coords, encoding: Encoding) -> Option<u64> {
    let bytes = dims.iter().try_fold(encoding.site_bytes() as u64, |bytes, &n| bytes.checked_mul(n as u64));
    bytes.filter(|&bytes| bytes > 0)
}

/// An open file, for parsers.
pub(super) struct Source {
    pub file: File,
    pub length: u64,
}

impl Source {
    /// Up to `most` bytes from `offset` on.
    pub(super) fn bytes(&self, offset: u64, most: usize) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; self.length.saturating_sub(offset).min(most as u64) as usize];
        self.file.read_exact_at(&mut bytes, offset)?;
        Ok(bytes)
    }

    /// The header of a format that has one of `N` bytes.
    pub(super) fn start<const N: usize>(&self, format: Format) -> Result<[u8; N], Fault> {
        let truncated = |_| Fault::invalid(format!("the file is truncated within its {format} header"));
        self.bytes(0, N)?.try_into().map_err(truncated)
    }
}

/// Text from a file, made fit for a one-line message.
pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}

//! MILC's binary formats: a header of 32-bit words, and then single-precision links, all in the writer's byte order.
//!
//! The headers are those that `generic/io_lat_utils.c` in MILC's source reads.

use super::Format;
use super::check::Claim;
use super::encoding::Encoding;
use super::header::{Header, Source};
use super::sums::Sum;
use crate::error::Fault;

const VERSION_5: u32 = 20103;
const VERSION_1: u32 = 59354;
const VERSION_1996: u32 = 53546;

/// The magic number, four extents, a time stamp of 64 characters, the site order and two checksums.
const HEADER: usize = 96;

/// Versions 1 to 4 have the magic number, four extents and two couplings.
const HEADER_1: u64 = 28;

/// The header of 1996 has its own length and the site order after the extents. An unused checksum follows it.
const CHECKSUM_1996: u64 = 4;

/// The encoding in which a file starts with one of MILC's magic numbers.
pub(super) fn encoding_of(start: &[u8]) -> Option<Encoding> {
    let is_magic = |word| [VERSION_5, VERSION_1, VERSION_1996].contains(&word);
    let encodings = [Encoding::big(32), Encoding::big(32).swapped()];
    encodings.into_iter().find(|encoding| encoding.words(start).next().is_some_and(is_magic))
}

pub(super) fn parse(source: &Source) -> Result<Header, Fault> {
    let start = source.start::<HEADER>(Format::Milc)?;
    let encoding = encoding_of(&start).ok_or_else(|| Fault::invalid("it lacks MILC's magic number"))?;
    let words: Vec<u32> = encoding.words(&start).collect();
    let (offset, order) = match words[0] {
        VERSION_1 => (HEADER_1, 0),
        VERSION_1996 => (u64::from(words[5]) + CHECKSUM_1996, words[6]),
        _ => (HEADER as u64, words[21]),
    };
    if order != 0 {
        let cause = format!("this MILC file has a site list (order {order}); only the natural order is read");
        return Err(Fault::invalid(cause));
    }
    let dims = [1, 2, 3, 4].map(|index| words[index] as usize);
    let mut header = Header::new(Format::Milc, dims, encoding, offset, source.length.saturating_sub(offset))?;
    if words[0] == VERSION_5 {
        header.claims.push(Claim::Bytes(Sum::Milc, Sum::Milc.text([words[22], words[23]])));
    } else {
        header.warnings.push("the file is in an older MILC format, which has no checksum".into());
    }
    Ok(header)
}

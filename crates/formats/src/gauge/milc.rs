//! MILC's binary format: 96 bytes of header, and then single-precision links in the writer's byte order.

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
    let (magic, order, sums) = (words[0], words[21], [words[22], words[23]]);
    if magic != VERSION_5 {
        return Err(Fault::invalid(format!(
            "it is in an older MILC format (magic {magic}); only version 5 is read"
        )));
    }
    if order != 0 {
        let cause = format!("this MILC file has a site list (order {order}); only the natural order is read");
        return Err(Fault::invalid(cause));
    }
    let dims = [1, 2, 3, 4].map(|index| words[index] as usize);
    let mut header = Header::new(Format::Milc, dims, encoding, HEADER as u64, source.length - HEADER as u64)?;
    header.claims.push(Claim::Bytes(Sum::Milc, Sum::Milc.text(sums)));
    Ok(header)
}

//! LIME, the container of ILDG and SciDAC files: records with a 144-byte header, each padded to 8 bytes.

use super::header::{Source, quoted};
use crate::error::Fault;

pub(super) const MAGIC: [u8; 4] = [0x45, 0x67, 0x89, 0xab];
const HEADER: usize = 144;

/// A gauge file has about ten records.
const MOST_RECORDS: usize = 1000;

/// The most that is read of a record of text.
const MOST_TEXT: u64 = 1 << 16;

/// The flag of a message's first record.
pub(super) const BEGIN: u16 = 0x8000;
/// The flag of a message's last record.
pub(super) const END: u16 = 0x4000;

/// A record's type, and the place of its content.
pub(super) struct Entry {
    pub kind: String,
    pub offset: u64,
    pub length: u64,
}

impl Entry {
    pub(super) fn text(&self, source: &Source) -> Result<String, Fault> {
        Ok(String::from_utf8_lossy(&source.bytes(self.offset, self.length.min(MOST_TEXT) as usize)?).into())
    }
}

/// All records. The flags that group them into messages are ignored, since writers get them wrong.
pub(super) fn entries(source: &Source) -> Result<Vec<Entry>, Fault> {
    let (mut entries, mut position) = (Vec::new(), 0);
    while position < source.length {
        let header = source.bytes(position, HEADER)?;
        if !header.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic) {
            let cause =
                format!("the file is damaged or of the wrong size: no LIME record starts at byte {position}");
            return Err(Fault::invalid(cause));
        }
        if header.len() < HEADER {
            return Err(Fault::invalid("the file is truncated within the header of a LIME record"));
        }
        let name = header[16..].split(|&byte| byte == 0).next().unwrap_or_default();
        let kind = String::from_utf8_lossy(name).trim().to_owned();
        let (offset, length) = (position + HEADER as u64, u64::from_be_bytes(header.as_chunks().0[1]));
        let left = source.length.saturating_sub(offset);
        if length > left {
            let kind = quoted(&kind);
            return Err(Fault::invalid(format!(
                "the file is truncated: its LIME record {kind} claims {length} bytes, and {left} are left"
            )));
        }
        if entries.len() == MOST_RECORDS {
            return Err(Fault::invalid(format!("it has more than {MOST_RECORDS} LIME records")));
        }
        entries.push(Entry { kind, offset, length });
        position = offset + length.next_multiple_of(8);
    }
    Ok(entries)
}

/// The header of a record of `length` bytes.
pub(super) fn header(kind: &str, flags: u16, length: u64) -> Vec<u8> {
    let version = 1_u16.to_be_bytes();
    let mut bytes =
        [&MAGIC[..], &version, &flags.to_be_bytes(), &length.to_be_bytes(), kind.as_bytes()].concat();
    bytes.resize(HEADER, 0);
    bytes
}

/// A whole record of text.
pub(super) fn record(kind: &str, flags: u16, text: &str) -> Vec<u8> {
    let mut bytes = header(kind, flags, text.len() as u64);
    bytes.extend(text.as_bytes());
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

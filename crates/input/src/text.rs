//! From a file's bytes to text, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Enough for a list of 100,000 files, and small enough to refuse a gauge file at once.
const MAX_BYTES: u64 = 16 << 20;

pub(crate) fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read the input: {error}"))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("larger than {} MiB, the limit for a TOML or JSON input", MAX_BYTES >> 20));
    }
    decode(&bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1; any line ending.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Some(match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        }),
    };
    let text = text.filter(|text| !text.contains('\0')).ok_or("not a text file; an input is TOML or JSON")?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

/// Names a character that word processors and PDFs put in place of the ASCII one.
pub(crate) fn look_alike(line: &str) -> Option<&'static str> {
    line.chars().find_map(|c| match c {
        '“' | '”' | '„' | '‘' | '’' => Some("the line has curly quotes; type \" instead"),
        '−' | '–' | '—' => Some("the line has a typographic dash; type - instead"),
        '\u{a0}' | '\u{202f}' => Some("the line has a no-break space; type a plain space instead"),
        '\u{200b}' | '\u{feff}' => Some("the line has an invisible zero-width character; retype it"),
        _ => None,
    })
}

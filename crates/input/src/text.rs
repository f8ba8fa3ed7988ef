//! From a file's bytes to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Checked, Fault, Origin};
use crate::tree::{Entries, Node, Value, excerpt};

/// Enough for a list of 100,000 files, and small enough to refuse a gauge file at once.
const MAX_BYTES: u64 = 16 << 20;

/// The text of a file, with Unix line endings.
pub(crate) struct Decoded {
    pub(crate) text: String,
    /// Whether some bytes were no character. Each is now U+FFFD.
    pub(crate) has_stray_bytes: bool,
}

/// Reads UTF-8, unless a byte-order mark says UTF-16.
pub(crate) fn read(path: &Path) -> Result<Decoded, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read the input: {error}"))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("larger than {} MiB, the limit for a TOML or JSON input", MAX_BYTES >> 20));
    }
    let (text, _, has_stray_bytes) = encoding_rs::UTF_8.decode(&bytes);
    if text.contains('\0') {
        return Err(
            "not a text file in UTF-8; an input is TOML or JSON. If it is UTF-16 without a byte-order \
                    mark, or UTF-32, save it as UTF-8"
                .into(),
        );
    }
    // A second byte-order mark and DOS's end-of-file mark are what editors leave, and no part of the text.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Decoded { text, has_stray_bytes })
}

/// Refuses the first value that has a stray byte, which could stand for any of several letters. Comments are
/// not in the tree, and so may have them.
pub(crate) fn refuse_stray_bytes(text: &str, sections: &Entries) -> Checked<()> {
    let Some((key, node)) = stray_entry(sections) else { return Ok(()) };
    let line = match node.origin {
        Origin::File { line: Some(line) } => Some(line),
        // JSON knows no lines, but it has no comments either.
        _ => text.lines().position(has_stray_byte).map(|index| index + 1),
    };
    let cause = format!("{} has a byte that is not UTF-8; save the file as UTF-8", node.value);
    Err(Fault::new(&Origin::File { line }, &excerpt(&key), cause))
}

fn has_stray_byte(text: &str) -> bool {
    text.contains(char::REPLACEMENT_CHARACTER)
}

/// The first text with a stray byte, and the keys that lead to it.
fn stray_entry(entries: &Entries) -> Option<(String, &Node)> {
    entries.iter().find_map(|(key, node)| stray_value(key, node))
}

fn stray_value<'a>(key: &str, node: &'a Node) -> Option<(String, &'a Node)> {
    match &node.value {
        Value::Text(text) if has_stray_byte(text) && !node.origin.is_set() => Some((key.into(), node)),
        Value::List(nodes) => nodes.iter().find_map(|node| stray_value(key, node)),
        Value::Table(entries) => stray_entry(entries).map(|(inner, node)| (format!("{key}.{inner}"), node)),
        _ => None,
    }
}

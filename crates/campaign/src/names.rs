//! The formats of klover's files, and the parts of their names.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// The root attribute `format` of a result's file.
pub const RESULT: &str = "klover-result";
/// The root attribute `format` of a checkpoint.
pub const CHECKPOINT: &str = "klover-checkpoint";

/// It only keeps names apart. A file is believed for the checksum and parameters that it holds.
pub(crate) fn hash(text: &str) -> String {
    format!("{:08x}", crc32fast::hash(text.as_bytes()))
}

/// Stands for a value in tables of a million entries. It is never stored.
pub(crate) fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The last `most` characters, made safe for any file system and shell.
pub(crate) fn plain(text: &str, most: usize) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || ".-".contains(c) { c } else { '_' };
    let kept: String = text.chars().skip(text.chars().count().saturating_sub(most)).map(safe).collect();
    kept.trim_start_matches(['.', '-']).into()
}

/// In no order. A folder that is not there has none.
pub(crate) fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

//! The small JSON files under `state/`. Each is written whole, and carries a checksum of its content.

use std::fs;
use std::path::Path;

use klover_formats::{ErrorKind, Publish};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Two lines, so that the checksum is of the very bytes that were written.
const HEAD: &str = "{\"crc32\": \"";

fn wrap(content: &str) -> String {
    format!("{HEAD}{:08x}\", \"content\":\n{content}}}\n", crc32fast::hash(content.as_bytes()))
}

/// Nothing if the note is absent or damaged: whatever it says can be found again.
pub fn read<T: DeserializeOwned>(path: &Path) -> Option<T> {
    let text = String::from_utf8_lossy(&fs::read(path).ok()?).into_owned();
    let content = text.lines().nth(1).and_then(|line| line.strip_suffix('}'));
    let note = content
        .filter(|content| wrap(content) == text)
        .and_then(|content| serde_json::from_str(content).ok());
    if note.is_none() {
        tracing::warn!("{} is damaged, and is ignored", path.display());
    }
    note
}

pub fn write<T: Serialize>(path: &Path, note: &T) -> Result<()> {
    Ok(klover_formats::write_whole(path, encode(path, note)?.as_bytes(), Publish::Replace)?)
}

fn encode<T: Serialize>(path: &Path, note: &T) -> Result<String> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).map_err(Error::cannot("create", folder))?;
    Ok(wrap(&serde_json::to_string(note).map_err(Error::cannot("write", path))?))
}

/// A value that defines an operator, with the identity of what it was found for.
#[derive(Serialize, Deserialize)]
struct Choice<T> {
    of: String,
    chosen: T,
}

/// What was chosen for `identity`, if anything.
pub fn chosen<T: DeserializeOwned>(path: &Path, identity: &str) -> Option<T> {
    read::<Choice<T>>(path).filter(|choice| choice.of == identity).map(|choice| choice.chosen)
}

/// Stores a choice, or takes that of a job that was quicker, so that all jobs use one operator.
pub fn choose<T: Serialize + DeserializeOwned>(path: &Path, identity: &str, value: T) -> Result<T> {
    let choice = Choice { of: identity.into(), chosen: value };
    match klover_formats::write_whole(path, encode(path, &choice)?.as_bytes(), Publish::New) {
        Err(error) if error.kind == ErrorKind::Exists => match chosen(path, identity) {
            Some(earlier) => return Ok(earlier),
            None => write(path, &choice)?,
        },
        written => written?,
    }
    Ok(choice.chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_choice_stands_until_it_is_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("choices/order.json");
        assert_eq!([choose(&path, "a", 77), choose(&path, "a", 78)], [Ok(77), Ok(77)]);
        assert_eq!(chosen::<u32>(&path, "b"), None);
        let text = fs::read_to_string(&path).unwrap();
        assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap()["content"]["chosen"], 77);
        fs::write(&path, text.replace(":77", ":76")).unwrap();
        assert_eq!((chosen::<u32>(&path, "a"), choose(&path, "a", 79)), (None, Ok(79)));
    }
}

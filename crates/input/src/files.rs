//! Paths and globs: what they match and in which order.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};

/// Absolute, valid UTF-8 so that JSON can hold it, and with `..` removed wherever that is the same place.
pub fn absolute(path: &Path) -> Result<PathBuf, String> {
    let whole =
        std::path::absolute(path).map_err(|error| format!("cannot locate {}: {error}", path.display()))?;
    let mut tidy = PathBuf::new();
    for part in whole.components() {
        if part == Component::ParentDir
            && tidy.symlink_metadata().is_ok_and(|found| found.is_dir())
            && tidy.file_name().is_some()
        {
            tidy.pop();
        } else {
            tidy.push(part);
        }
    }
    match tidy.to_str() {
        Some(_) => Ok(tidy),
        None => Err(format!("the path {} is not valid UTF-8; rename it", tidy.display())),
    }
}

/// The longest start of an absolute path that exists, and the rest.
pub(crate) fn split_at_missing(path: &Path) -> (&Path, Cow<'_, str>) {
    let present = path.ancestors().find(|part| part.symlink_metadata().is_ok()).unwrap_or(Path::new("/"));
    (present, path.strip_prefix(present).unwrap_or(path).to_string_lossy())
}

/// The files that an absolute path names: itself, present or not, unless it is a glob.
///
/// Whatever part of it exists is taken literally, so that a folder called `run[2]` needs no escaping.
pub fn expand(path: &Path) -> Result<Vec<PathBuf>, String> {
    let (literal, rest) = split_at_missing(path);
    if !rest.contains(['*', '?', '[']) {
        if path.is_dir() {
            let glob = path.join("*");
            return Err(format!("{} is a folder; name its files, as in {}", path.display(), glob.display()));
        }
        return Ok(vec![path.into()]);
    }
    let glob = format!("{}/{rest}", Pattern::escape(literal.to_string_lossy().trim_end_matches('/')));
    let invalid =
        |error: glob::PatternError| format!("{} is not a valid glob: {}", path.display(), error.msg);
    let pattern = Pattern::new(&glob).map_err(invalid)?;
    // As in a shell, a wildcard passes over hidden files, such as those still being written or copied.
    let shell = MatchOptions {
        require_literal_leading_dot: true,
        require_literal_separator: true,
        case_sensitive: true,
    };
    let mut files = Vec::new();
    for found in glob::glob(&glob).map_err(invalid)? {
        let found =
            found.map_err(|error| format!("cannot list {}: {}", error.path().display(), error.error()))?;
        if !found.is_dir() && pattern.matches_path_with(&found, shell) {
            files.push(found);
        }
    }
    Ok(files)
}

/// Numbers within names compare by value, so that `conf.9` comes before `conf.10`.
pub fn natural_order(a: &Path, b: &Path) -> Ordering {
    fn key(path: &Path) -> impl Iterator<Item = (u8, usize, &[u8])> {
        let runs =
            path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        runs.map(|run| match run[0] {
            b'0'..=b'9' => {
                let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
                (b'0', digits.len(), digits)
            }
            other => (other, 0, &run[..0]),
        })
    }
    key(a).cmp(key(b)).then_with(|| a.cmp(b))
}

//! From a path as it was typed to the place that it names: `~/`, `$NAME` and `${NAME}`.

use std::borrow::Cow;
use std::env::{self, VarError};
use std::path::{Path, PathBuf};

use crate::files::{self, absolute};

/// Where a path leads.
pub struct Located {
    /// Absolute. Typed again, it leads to itself.
    pub path: PathBuf,
    /// Says so if a variable that is set was taken for the name of a file.
    pub warning: Option<String>,
}

/// Follows `text`, from `start` if it is relative. Variables are expanded, unless the path exists as typed.
pub fn locate(text: &str, start: &Path) -> Result<Located, String> {
    let (start, text) = match (text.strip_prefix("~/"), env::home_dir()) {
        (Some(rest), Some(home)) => (home, rest),
        _ => (start.to_owned(), text),
    };
    let literal = absolute(&start.join(text))?;
    if !text.contains('$') {
        return Ok(Located { path: literal, warning: None });
    }
    let path = follow(text, &start)?;
    // All ranks, and later runs, read the resolved input, and must arrive at the same place.
    if follow(&path.to_string_lossy(), &start).ok().as_ref() != Some(&path) {
        return Err(format!(
            "{} still has a $ in a name that does not exist; create it first",
            path.display()
        ));
    }
    let warning = expand(text).ok().filter(|expanded| path == literal && expanded != text).map(|expanded| {
        format!(
            "{} is taken as typed, since that name exists; move it away to mean {expanded}",
            path.display()
        )
    });
    Ok(Located { path, warning })
}

fn follow(text: &str, start: &Path) -> Result<PathBuf, String> {
    let literal = absolute(&start.join(text))?;
    if exists(&literal) {
        return Ok(literal);
    }
    if Path::new(text).is_relative() {
        return absolute(&start.join(&*expand(text)?));
    }
    // A resolved path is absolute, and may lead through a folder with a $ in its name to one that is still to
    // be made.
    let (present, rest) = files::split_at_missing(&literal);
    let expanded = expand(&rest)?;
    absolute(&present.join(expanded.trim_start_matches('/')))
}

/// Whether it is there, or is a glob that matches.
fn exists(path: &Path) -> bool {
    let is_present = |path: &Path| path.symlink_metadata().is_ok();
    is_present(path) || files::expand(path).is_ok_and(|matches| matches.iter().any(|file| is_present(file)))
}

fn expand(text: &str) -> Result<Cow<'_, str>, String> {
    let expanded = shellexpand::env_with_context(text, value_of).map_err(|error| {
        format!(
            "the environment variable {} {}, in {text}; export it, or write the path out",
            error.var_name, error.cause
        )
    })?;
    if expanded.contains("${") {
        return Err(format!("cannot expand {text}; a path takes $NAME or ${{NAME}}"));
    }
    Ok(expanded)
}

/// `None` for what is no name, such as the 1 of `run$1`.
fn value_of(name: &str) -> Result<Option<String>, &'static str> {
    if !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        return Ok(None);
    }
    match env::var(name) {
        // `$SCRATCH/out` would become `/out`.
        Ok(value) if value.is_empty() => Err("is empty"),
        Ok(value) => Ok(Some(value)),
        Err(VarError::NotPresent) => Err("is not set"),
        Err(VarError::NotUnicode(_)) => Err("is not UTF-8"),
    }
}

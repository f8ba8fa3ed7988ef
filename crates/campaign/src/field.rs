//! Where a gauge field comes from.

use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::names::plain;

/// The most characters of a gauge file's name that its folder keeps.
const LONGEST_STEM: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    File(PathBuf),
    Unit,
    Random { seed: u64 },
}

impl Field {
    /// For the log: without the folder.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into(),
            _ => self.to_string(),
        }
    }

    /// For names in the output directory. Ensembles often number their files in the extension, so only one of
    /// letters is dropped.
    pub(crate) fn stem(&self) -> String {
        let path = match self {
            Self::File(path) => path,
            Self::Unit => return "unit".into(),
            Self::Random { seed } => return format!("random{seed}"),
        };
        let first = path.extension().and_then(|ending| ending.as_bytes().first());
        let name =
            if first.is_some_and(u8::is_ascii_alphabetic) { path.file_stem() } else { path.file_name() };
        plain(&name.unwrap_or_default().to_string_lossy(), LONGEST_STEM)
    }
}

/// The attribute `gauge_file`.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Unit => write!(f, "unit"),
            Self::Random { seed } => write!(f, "random, seed {seed}"),
        }
    }
}

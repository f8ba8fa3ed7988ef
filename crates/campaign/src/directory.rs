//! The names in an output directory.
//!
//! ```text
//! FIELD/RESULT.h5, RESULT.2.h5, …       results; a number marks a tighter or fuller repeat
//! checkpoints/FIELD.RESULT.h5
//! state/{plans,fields,choices,failures,locks}/
//! damaged/
//! ```

use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::fs::Access;

use crate::error::{Error, Result};
use crate::field::Field;
use crate::names::hash;

pub(crate) const PLANS: &str = "state/plans";
pub(crate) const FIELDS: &str = "state/fields";
pub(crate) const FAILURES: &str = "state/failures";
pub(crate) const CHOICES: &str = "state/choices";
pub(crate) const LOCKS: &str = "state/locks";
pub(crate) const CHECKPOINTS: &str = "checkpoints";
const DAMAGED: &str = "damaged";

/// The folders that belong to no gauge field.
pub const OTHER_FOLDERS: [&str; 3] = [CHECKPOINTS, DAMAGED, "state"];

/// An output directory.
#[derive(Clone)]
pub struct Directory {
    pub root: PathBuf,
}

impl Directory {
    /// Makes the folders that all fields share.
    pub(crate) fn prepare(&self) -> Result<()> {
        [CHECKPOINTS, PLANS, CHOICES, FAILURES, LOCKS]
            .into_iter()
            .try_for_each(|name| self.prepare_folder(name))
    }

    /// Makes a folder, and clears what killed jobs left half written there.
    pub(crate) fn prepare_folder(&self, name: &str) -> Result<()> {
        let folder = self.root.join(name);
        let made = fs::create_dir_all(&folder).and_then(|()| check_writable(&folder));
        made.map_err(|cause| self.unwritable(format!("{}: {cause}", folder.display())))?;
        klover_formats::remove_stale_temporaries(&folder);
        Ok(())
    }

    pub(crate) fn unwritable(&self, cause: impl std::fmt::Display) -> Error {
        Error::bad_input(format!("cannot write to the output directory {}: {cause}", self.root.display()))
    }

    /// Where the resolved input of one command line is kept.
    pub fn plan(&self, input: &Path, settings: &[String]) -> PathBuf {
        let input = std::path::absolute(input).unwrap_or_else(|_| input.into());
        let command = hash(&format!("{} {}", input.display(), settings.join(" ")));
        self.root.join(PLANS).join(format!("{}_{command}.json", Field::File(input).stem()))
    }

    /// Where it is noted that a gauge file could not be used.
    pub(crate) fn failure(&self, field: &Field) -> PathBuf {
        self.root.join(FAILURES).join(format!("{}_{}.json", field.stem(), hash(&field.to_string())))
    }

    /// Moves a damaged file to where no reader looks, and gives its new path.
    pub fn set_aside(&self, path: &Path) -> Result<PathBuf> {
        let folder = self.root.join(DAMAGED);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        fs::create_dir_all(&folder).map_err(Error::cannot("create", &folder))?;
        let mut names = (1..).map(|copy| folder.join(format!("{name}.{copy}.damaged")));
        let aside = names.find(|aside| !aside.exists()).expect("names do not run out");
        fs::rename(path, &aside).map_err(Error::cannot("set aside", path))?;
        Ok(aside)
    }

    /// The bytes that can still be written, where the file system says.
    pub fn free_bytes(&self) -> Option<u64> {
        let folder = self.root.ancestors().find(|folder| folder.exists())?;
        let disk = rustix::fs::statvfs(folder).ok()?;
        (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Whether the directory is, or could be made, writable. It writes nothing.
    pub fn check(&self) -> Result<()> {
        let existing = self.root.ancestors().find(|folder| folder.exists()).unwrap_or(&self.root);
        if !existing.is_dir() {
            return Err(self.unwritable(format!("{} is not a directory", existing.display())));
        }
        check_writable(existing).map_err(|cause| self.unwritable(cause))
    }
}

fn check_writable(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(folder, Access::WRITE_OK | Access::EXEC_OK)?)
}

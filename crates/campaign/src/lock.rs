//! Locks that keep two jobs from doing the same work.
//!
//! They are `flock` locks, which the kernel drops when their job dies. They only save time: files are
//! written under names of their own and then renamed, so jobs stay safe on a file system that has no locks.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use crate::error::{Error, Result};

/// Held until dropped, which removes the file.
pub struct Lock {
    path: PathBuf,
    /// Absent where the file system has no locks.
    _file: Option<File>,
}

impl Lock {
    /// Takes the lock at `path`, or gives `None` if a live process has it. It never waits.
    pub fn try_take(path: &Path) -> Result<Option<Self>> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(Error::cannot("create", folder))?;
        }
        loop {
            let file = File::options().create(true).append(true).open(path);
            let file = file.map_err(Error::cannot("create", path))?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Ok(None),
                Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Interrupted => continue,
                Err(TryLockError::Error(error)) => {
                    static WARNED: Once = Once::new();
                    WARNED.call_once(|| {
                        let path = path.display();
                        tracing::warn!("cannot lock {path}: {error}; jobs that overlap may repeat work");
                    });
                    return Ok(Some(Self { path: path.into(), _file: None }));
                }
            }
            // The last holder may have removed the file between our opening and our locking it.
            let held = file.metadata().map_err(Error::cannot("lock", path))?;
            if fs::metadata(path).is_ok_and(|named| named.ino() == held.ino()) {
                return Ok(Some(Self { path: path.into(), _file: Some(file) }));
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_has_one_holder_and_a_dead_jobs_file_holds_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("work.lock");
        fs::write(&path, "").unwrap();
        let lock = Lock::try_take(&path).unwrap().unwrap();
        assert!(Lock::try_take(&path).unwrap().is_none());
        drop(lock);
        assert!(!path.exists() && Lock::try_take(&path).unwrap().is_some());
    }
}

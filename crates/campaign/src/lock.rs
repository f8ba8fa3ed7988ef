//! Locks that keep two jobs from doing the same work.
//!
//! The kernel drops them when their job dies. They only save time: files are written under names of their own
//! and then renamed, so jobs stay safe on a file system that has no locks.
//!
//! A job takes two kinds of lock on one file, since neither reaches between nodes on every file system. On GPFS
//! only `fcntl`'s does, and `flock`'s is the only one that klover 0.1 takes.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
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
            match take_both_kinds(&file) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => {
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

/// The system's two kinds of lock. One that is taken already gives [`ErrorKind::WouldBlock`].
trait Lockable {
    fn take_flock(&self) -> io::Result<()>;
    fn release_flock(&self) -> io::Result<()>;
    fn take_fcntl(&self) -> io::Result<()>;
}

/// Takes each kind that the file system has. It fails if another job holds either, or if there is neither.
fn take_both_kinds(file: &impl Lockable) -> io::Result<()> {
    let is_unsupported =
        |error: &io::Error| !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted);
    match file.take_flock() {
        Ok(()) => {}
        Err(error) if is_unsupported(&error) => return file.take_fcntl(),
        Err(error) => return Err(error),
    }
    match file.take_fcntl() {
        Ok(()) => Ok(()),
        Err(error) if is_unsupported(&error) => Ok(()),
        // A network file system may build one kind from the other. Then our own `flock` is what is in the way.
        Err(_) => file.release_flock().and_then(|()| file.take_fcntl()),
    }
}

impl Lockable for File {
    fn take_flock(&self) -> io::Result<()> {
        Ok(self.try_lock()?)
    }

    fn release_flock(&self) -> io::Result<()> {
        self.unlock()
    }

    /// This lock belongs to the open file. A plain `F_SETLK`, which is all that `rustix` has, belongs to the
    /// process, which would lose it by merely trying the same lock again.
    fn take_fcntl(&self) -> io::Result<()> {
        let whole_file = libc::flock {
            l_type: libc::F_WRLCK as libc::c_short,
            l_whence: libc::SEEK_SET as libc::c_short,
            l_start: 0,
            l_len: 0,
            l_pid: 0,
        };
        // SAFETY: the descriptor is open, and this command only reads the `flock`, which outlives the call.
        if unsafe { libc::fcntl(self.as_raw_fd(), libc::F_OFD_SETLK, &whole_file) } == 0 {
            return Ok(());
        }
        match io::Error::last_os_error() {
            // POSIX allows either code for a lock that is taken.
            error if error.raw_os_error() == Some(libc::EACCES) => Err(ErrorKind::WouldBlock.into()),
            error => Err(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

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

    /// A job on another node of GPFS shows only its `fcntl` lock, and one of klover 0.1 only its `flock`.
    #[test]
    fn a_lock_excludes_a_job_with_either_kind_and_is_excluded_by_it() {
        for take in [File::take_flock, File::take_fcntl] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("work.lock");
            let other_job = File::create(&path).unwrap();
            take(&other_job).unwrap();
            assert!(Lock::try_take(&path).unwrap().is_none() && path.exists());
            drop(other_job);

            let _lock = Lock::try_take(&path).unwrap().unwrap();
            assert!(Lock::try_take(&path).unwrap().is_none());
            assert_eq!(take(&File::create(&path).unwrap()).unwrap_err().kind(), ErrorKind::WouldBlock);
        }
    }

    /// A file that no other job wants, on a file system with these habits.
    #[derive(Default)]
    struct Mock {
        lacks_flock: bool,
        lacks_fcntl: bool,
        flock_blocks_fcntl: bool,
        has_flock: Cell<bool>,
        has_fcntl: Cell<bool>,
    }

    impl Lockable for Mock {
        fn take_flock(&self) -> io::Result<()> {
            if self.lacks_flock {
                return Err(ErrorKind::Unsupported.into());
            }
            self.has_flock.set(true);
            Ok(())
        }

        fn release_flock(&self) -> io::Result<()> {
            self.has_flock.set(false);
            Ok(())
        }

        fn take_fcntl(&self) -> io::Result<()> {
            if self.lacks_fcntl {
                return Err(ErrorKind::Unsupported.into());
            }
            if self.flock_blocks_fcntl && self.has_flock.get() {
                return Err(ErrorKind::WouldBlock.into());
            }
            self.has_fcntl.set(true);
            Ok(())
        }
    }

    #[test]
    fn one_kind_is_enough_and_a_job_never_waits_for_itself() {
        let held = |file: Mock| {
            let outcome = take_both_kinds(&file).map_err(|error| error.kind());
            outcome.map(|()| [file.has_flock.get(), file.has_fcntl.get()])
        };
        assert_eq!(held(Mock { lacks_flock: true, ..Mock::default() }), Ok([false, true]));
        assert_eq!(held(Mock { lacks_fcntl: true, ..Mock::default() }), Ok([true, false]));
        assert_eq!(held(Mock { flock_blocks_fcntl: true, ..Mock::default() }), Ok([false, true]));
        let neither = Mock { lacks_flock: true, lacks_fcntl: true, ..Mock::default() };
        assert_eq!(held(neither), Err(ErrorKind::Unsupported));
    }
}

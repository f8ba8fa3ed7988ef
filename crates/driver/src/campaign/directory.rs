//! The names in an output directory.
//!
//! ```text
//! FIELD/RESULT.h5, RESULT.2.h5, …       results; a number marks a tighter or fuller repeat
//! FIELD/exact-modes_….h5                the low modes of a kernel
//! checkpoints/FIELD.RESULT.h5
//! state/{plans,choices,failures,locks}/
//! damaged/
//! ```

use std::ffi::CString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use klover_campaign::{Error, Result};

use super::{Field, Parameters, Task};

pub(super) const PLANS: &str = "state/plans";
pub(super) const FAILURES: &str = "state/failures";
const CHOICES: &str = "state/choices";
const LOCKS: &str = "state/locks";
const CHECKPOINTS: &str = "checkpoints";

/// An output directory.
#[derive(Clone)]
pub struct Directory {
    pub root: PathBuf,
}

impl Directory {
    /// The name of a field's folder. A renamed gauge file keeps its folder, but a copy that is listed
    /// among `fields` beside the original gets its own.
    pub fn folder_of(&self, field: &Field, checksum: &str, fields: &[Field]) -> String {
        let ending = format!("_{}", hash(checksum));
        let named = |field: &Field| format!("{}{ending}", stem(field));
        if self.root.join(named(field)).exists() {
            return named(field);
        }
        let orphan =
            |name: &String| name.ends_with(&ending) && fields.iter().all(|other| named(other) != *name);
        names_in(&self.root).into_iter().find(orphan).unwrap_or_else(|| named(field))
    }

    /// Makes the folders that work on a field writes to, and clears what killed jobs left half written.
    pub fn prepare(&self, folder: &str) -> Result<()> {
        for folder in [folder, CHECKPOINTS, PLANS, CHOICES, FAILURES, LOCKS].map(|name| self.root.join(name))
        {
            let made = fs::create_dir_all(&folder).and_then(|()| check_writable(&folder));
            made.map_err(|cause| self.unwritable(format!("{}: {cause}", folder.display())))?;
            klover_formats::remove_stale_temporaries(&folder);
        }
        Ok(())
    }

    pub fn unwritable(&self, cause: impl std::fmt::Display) -> Error {
        Error::bad_input(format!("cannot write to the output directory {}: {cause}", self.root.display()))
    }

    /// Where the resolved input of one command line is kept.
    pub fn plan(&self, input: &Path, settings: &[String]) -> PathBuf {
        let input = std::path::absolute(input).unwrap_or_else(|_| input.into());
        let command = hash(&format!("{} {}", input.display(), settings.join(" ")));
        self.root.join(PLANS).join(format!("{}_{command}.json", stem(&Field::File(input))))
    }

    /// Where it is noted that a gauge file could not be used.
    pub fn failure(&self, field: &Field) -> PathBuf {
        self.root.join(FAILURES).join(format!("{}_{}.json", stem(field), hash(&field.to_string())))
    }

    /// Where a field's spectrum or automatic order is kept.
    pub fn choice(&self, folder: &str, what: &str, identity: &str) -> PathBuf {
        self.root.join(CHOICES).join(format!("{folder}.{what}_{}.json", hash(identity)))
    }

    pub fn place(&self, folder: &str, checksum: &str, task: &Task, parameters: &Parameters) -> Place {
        let words = task.to_string().replace('=', "").replace(',', "-");
        let name =
            format!("{}_{}", plain(&words, 110), hash(&format!("{checksum} {}", parameters.identity())));
        let state = |kind: &str, ending: &str| self.root.join(kind).join(format!("{folder}.{name}.{ending}"));
        let (checkpoint, failure, lock) =
            (state(CHECKPOINTS, "h5"), state(FAILURES, "json"), state(LOCKS, "lock"));
        Place { folder: self.root.join(folder), name, checkpoint, failure, lock }
    }

    /// Moves a damaged file to where no reader looks, and gives its new path.
    pub fn set_aside(&self, path: &Path) -> Result<PathBuf> {
        let (folder, name) =
            (self.root.join("damaged"), path.file_name().unwrap_or_default().to_string_lossy());
        fs::create_dir_all(&folder).map_err(Error::cannot("create", &folder))?;
        let mut names = (1..).map(|copy| folder.join(format!("{name}.{copy}.damaged")));
        let aside = names.find(|aside| !aside.exists()).expect("names do not run out");
        fs::rename(path, &aside).map_err(Error::cannot("set aside", path))?;
        Ok(aside)
    }

    /// The bytes that can still be written, where the file system says.
    pub fn free_bytes(&self) -> Option<u64> {
        let folder = self.root.ancestors().find(|folder| folder.exists())?;
        let (path, mut stat) =
            (CString::new(folder.as_os_str().as_bytes()).ok()?, std::mem::MaybeUninit::uninit());
        // SAFETY: `path` ends in a zero, and `statvfs` has filled `stat` when it returns 0.
        let stat =
            unsafe { (libc::statvfs(path.as_ptr(), stat.as_mut_ptr()) == 0).then(|| stat.assume_init()) }?;
        (stat.f_blocks > 0).then(|| stat.f_bavail.saturating_mul(stat.f_frsize))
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

/// The files of one task on one field.
pub struct Place {
    pub folder: PathBuf,
    name: String,
    pub checkpoint: PathBuf,
    pub failure: PathBuf,
    pub lock: PathBuf,
}

impl Place {
    /// The sorted names in the field's folder, which all its tasks can share.
    pub fn listing(&self) -> Vec<String> {
        names_in(&self.folder)
    }

    /// The task's results among them.
    pub fn results(&self, listing: &[String]) -> Vec<PathBuf> {
        let from = &listing[listing.partition_point(|name| *name < self.name)..];
        let mine =
            from.iter().take_while(|name| name.starts_with(&self.name)).filter(|name| name.ends_with(".h5"));
        mine.map(|name| self.folder.join(name)).collect()
    }

    /// The name of what is never repeated.
    pub fn only_file(&self) -> PathBuf {
        self.folder.join(format!("{}.h5", self.name))
    }

    /// The first name that no result has.
    pub fn next_result(&self) -> PathBuf {
        let repeats = (2..).map(|repeat| format!("{}.{repeat}.h5", self.name));
        let mut paths = [self.only_file()].into_iter().chain(repeats.map(|name| self.folder.join(name)));
        paths.find(|path| path.symlink_metadata().is_err()).expect("names do not run out")
    }
}

/// It only keeps names apart. A file is believed for the checksum and parameters that it holds.
fn hash(text: &str) -> String {
    format!("{:08x}", crc32fast::hash(text.as_bytes()))
}

/// Ensembles often number their files in the extension, so only one of letters is dropped.
fn stem(field: &Field) -> String {
    let name = match field {
        Field::File(path)
            if path
                .extension()
                .is_some_and(|end| end.as_bytes().first().is_some_and(u8::is_ascii_alphabetic)) =>
        {
            path.file_stem()
        }
        Field::File(path) => path.file_name(),
        Field::Unit => return "unit".into(),
        Field::Random { seed } => return format!("random{seed}"),
    };
    plain(&name.unwrap_or_default().to_string_lossy(), 64)
}

/// The last `most` characters, made safe for any file system and shell.
fn plain(text: &str, most: usize) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || ".-".contains(c) { c } else { '_' };
    let kept: String = text.chars().skip(text.chars().count().saturating_sub(most)).map(safe).collect();
    kept.trim_start_matches(['.', '-']).into()
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    names
}

fn check_writable(folder: &Path) -> std::io::Result<()> {
    let path = CString::new(folder.as_os_str().as_bytes())?;
    // SAFETY: `path` ends in a zero.
    match unsafe { libc::access(path.as_ptr(), libc::W_OK | libc::X_OK) } {
        0 => Ok(()),
        _ => Err(std::io::Error::last_os_error()),
    }
}

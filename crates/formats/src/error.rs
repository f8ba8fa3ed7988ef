//! What can go wrong with a file, and how ranks agree on it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use klover_domain::Comm;

/// The faults that a caller treats differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system refused: a missing file, a permission, a full disk. The file itself may be sound.
    Io,
    /// A record is truncated or fails its checksum.
    Damaged,
    /// A record has a later format version than this program reads.
    Newer,
    /// An HDF5 file that klover did not write.
    Foreign,
    /// [`Publish::New`](crate::Publish::New) found the name taken.
    Exists,
    /// The content is not what was asked for: a bad gauge file, a missing dataset, another lattice.
    Invalid,
}

/// A fault, with the file that has it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct Error {
    /// The kind of fault.
    pub kind: ErrorKind,
    /// The file, under its final name.
    pub path: PathBuf,
    /// What is wrong, for the person who must act on it.
    pub cause: String,
}

impl Error {
    /// For klover's own crates, which cannot write the struct out.
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, path: &Path, cause: impl Into<String>) -> Self {
        Fault(kind, cause.into()).at(path)
    }
}

/// The result of anything that touches a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An [`Error`] that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault(pub ErrorKind, pub String);

impl Fault {
    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self(ErrorKind::Invalid, cause.into())
    }

    pub(crate) fn at(self, path: &Path) -> Error {
        Error { kind: self.0, path: path.to_owned(), cause: self.1 }
    }

    pub(crate) fn writing(self, path: &Path) -> Error {
        Self(self.0, format!("cannot be written: {}", self.1)).at(path)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self(ErrorKind::Io, error.to_string())
    }
}

impl From<hdf5::Error> for Fault {
    fn from(error: hdf5::Error) -> Self {
        // Behind a failed write is a system error, which says more than the library's page about it.
        let text = error.to_string().replace('\n', " ");
        match text.split_once("errno = ").and_then(|(_, rest)| rest.split(',').next()?.parse().ok()) {
            Some(code) if code > 0 => io::Error::from_raw_os_error(code).into(),
            _ => Self(ErrorKind::Io, format!("HDF5: {text}")),
        }
    }
}

/// Gives every rank the fault of the lowest rank that has one. Collective.
pub(crate) fn agree<T>(comm: &Comm, mine: Result<T, Fault>) -> Result<T, Fault> {
    use ErrorKind::{Damaged, Exists, Foreign, Invalid, Io, Newer};
    let message = mine.as_ref().err().map(|Fault(kind, cause)| format!("{}{cause}", *kind as u8));
    let Some(message) = comm.first_message(message) else { return mine };
    let (code, cause) = message.split_at(1);
    let is_meant = |kind: &ErrorKind| (*kind as u8).to_string() == code;
    let kind = [Damaged, Newer, Foreign, Exists, Invalid].into_iter().find(is_meant).unwrap_or(Io);
    Err(Fault(kind, cause.to_owned()))
}

/// Fails on all ranks unless all saw the same `header`. Ranks that opened different files under one name
/// would mix two fields, or part ways and hang. Collective.
pub(crate) fn agree_on_header(comm: &Comm, header: &impl std::fmt::Debug) -> Result<(), Fault> {
    let mine = format!("{header:?}").into_bytes();
    if comm.any(comm.broadcast(0, mine.clone()) != mine) {
        return Err(Fault(ErrorKind::Io, "the ranks see different files under this name".into()));
    }
    Ok(())
}

/// Opens a regular file, and gives its length. Opening a pipe would wait for ever.
pub(crate) fn open_regular(path: &Path) -> Result<(File, u64), Fault> {
    let unreadable = |cause: String| Fault(ErrorKind::Io, format!("cannot be read: {cause}"));
    let kind = std::fs::metadata(path).map_err(|error| unreadable(error.to_string()))?;
    if !kind.is_file() {
        let what = if kind.is_dir() { "it is a directory" } else { "it is not a regular file" };
        return Err(unreadable(what.into()));
    }
    let file = File::open(path).map_err(|error| unreadable(error.to_string()))?;
    let length = file.metadata()?.len();
    Ok((file, length))
}

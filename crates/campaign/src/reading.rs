//! What comes of reading a stored file.

use klover_formats::ErrorKind;

use crate::error::Result;

/// A failing disk, or a newer format, is none of these: it is an error, and no reason to touch the file.
pub enum Reading<T> {
    Usable(T),
    /// Sound, but for another gauge field or operator.
    Foreign,
    /// With what is wrong.
    Damaged(String),
}

impl<T> Reading<T> {
    pub fn of(outcome: Result<T, klover_formats::Error>) -> Result<Self> {
        match outcome {
            Ok(value) => Ok(Self::Usable(value)),
            Err(error) if matches!(error.kind, ErrorKind::Io | ErrorKind::Newer) => Err(error.into()),
            Err(error) => Ok(Self::Damaged(error.cause)),
        }
    }

    pub fn map<U>(self, make: impl FnOnce(T) -> U) -> Reading<U> {
        match self {
            Self::Usable(value) => Reading::Usable(make(value)),
            Self::Foreign => Reading::Foreign,
            Self::Damaged(cause) => Reading::Damaged(cause),
        }
    }

    /// Goes on reading a file that is usable so far.
    pub fn and_then<U>(self, read: impl FnOnce(T) -> Result<Reading<U>>) -> Result<Reading<U>> {
        match self {
            Self::Usable(value) => read(value),
            Self::Foreign => Ok(Reading::Foreign),
            Self::Damaged(cause) => Ok(Reading::Damaged(cause)),
        }
    }

    /// The value, or the rest of a sentence that starts with the file's name.
    pub fn usable(self) -> Result<T, String> {
        match self {
            Self::Usable(value) => Ok(value),
            Self::Foreign => Err("is for another gauge field or operator".into()),
            Self::Damaged(cause) => Err(format!("is damaged: {cause}")),
        }
    }
}

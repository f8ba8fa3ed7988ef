//! Why a command ends early, and the exit code that says so.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The exit codes other than 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    /// Anything else, such as a solve that does not converge or a full disk.
    Failed = 1,
    /// Bad input or an unreadable file.
    BadInput = 2,
    /// Stopped on purpose, with work left. This is `EX_TEMPFAIL`.
    Stopped = 75,
}

/// A message for the person who must act, and an exit code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    pub exit: Exit,
    message: String,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn bad_input(message: impl fmt::Display) -> Self {
        Self { exit: Exit::BadInput, message: message.to_string() }
    }

    pub fn failed(message: impl fmt::Display) -> Self {
        Self { exit: Exit::Failed, message: message.to_string() }
    }

    pub fn stopped(message: impl fmt::Display) -> Self {
        Self { exit: Exit::Stopped, message: message.to_string() }
    }

    /// An exit code whose cause is already in the log.
    pub fn reported(exit: Exit) -> Self {
        Self { exit, message: String::new() }
    }

    /// For `map_err`: "cannot `verb` `path`: cause".
    pub fn cannot<E: fmt::Display>(verb: &str, path: &Path) -> impl FnOnce(E) -> Self {
        move |cause| Self::failed(format!("cannot {verb} {}: {cause}", path.display()))
    }

    /// The same message with another exit code.
    pub fn with_exit(self, exit: Exit) -> Self {
        Self { exit, ..self }
    }

    /// Logs the message. What is left has only the exit code, so that nothing is said twice.
    pub fn report(self) -> Self {
        match self.exit {
            _ if self.message.is_empty() => {}
            Exit::Stopped => tracing::warn!("{self}"),
            Exit::Failed | Exit::BadInput => tracing::error!("{self}"),
        }
        Self::reported(self.exit)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<klover_input::InputError> for Error {
    fn from(error: klover_input::InputError) -> Self {
        Self::bad_input(error)
    }
}

impl From<klover_domain::LayoutError> for Error {
    fn from(error: klover_domain::LayoutError) -> Self {
        Self::bad_input(error)
    }
}

/// A file that is bad is bad input; one that cannot be written is not. Readers of gauge files say so
/// themselves of those that cannot be opened.
impl From<klover_formats::Error> for Error {
    fn from(error: klover_formats::Error) -> Self {
        match error.kind {
            klover_formats::ErrorKind::Io | klover_formats::ErrorKind::Exists => Self::failed(error),
            _ => Self::bad_input(error),
        }
    }
}

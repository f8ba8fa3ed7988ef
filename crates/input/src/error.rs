//! What is wrong with an input, and where.

use std::fmt;

/// Where a value was given.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    /// In the file; TOML knows the line.
    File { line: Option<usize> },
    /// By `--set`, with the text after the equals sign.
    Set { text: String },
}

impl Origin {
    pub(crate) const FILE: Self = Self::File { line: None };

    pub(crate) fn is_set(&self) -> bool {
        matches!(self, Self::Set { .. })
    }
}

/// A fault that does not yet know the name of its file.
#[derive(Clone, Debug)]
pub struct Fault {
    origin: Origin,
    key: String,
    cause: String,
}

/// A value, or what is wrong with the input.
pub type Checked<T> = Result<T, Fault>;

impl Fault {
    /// An empty `key` blames the file as a whole.
    pub(crate) fn new(origin: &Origin, key: &str, cause: impl Into<String>) -> Self {
        Self { origin: origin.clone(), key: key.into(), cause: cause.into() }
    }

    /// Blames the input as a whole.
    pub fn of_file(cause: impl Into<String>) -> Self {
        Self::of_key("", cause)
    }

    /// Blames `section.key` where its line is no longer known.
    pub fn of_key(key: &str, cause: impl Into<String>) -> Self {
        Self::new(&Origin::FILE, key, cause)
    }

    /// The fault as the user sees it.
    pub fn in_file(self, file: &str) -> InputError {
        InputError { file: file.into(), fault: self }
    }
}

/// Bad input. It prints as one line: file, line, key and cause.
#[derive(Clone, Debug)]
pub struct InputError {
    file: String,
    fault: Fault,
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Fault { origin, key, cause } = &self.fault;
        let file = match origin {
            Origin::File { line: Some(line) } => format!("{}:{line}", self.file),
            _ => self.file.clone(),
        };
        let key = if origin.is_set() { format!("--set {key}") } else { key.clone() };
        let parts: Vec<&str> =
            [&*file, key.trim_end(), cause].into_iter().filter(|p| !p.is_empty()).collect();
        // Keys and values are the user's text, which must not break the line or steer a terminal.
        parts.join(": ").chars().try_for_each(|c| match c.is_control() {
            true => write!(f, "{}", c.escape_default()),
            false => write!(f, "{c}"),
        })
    }
}

impl std::error::Error for InputError {}

//! The names of the formats.

use std::fmt;
use std::str::FromStr;

/// A format of gauge files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A LIME file with ILDG or SciDAC records.
    Ildg,
    /// The NERSC archive format.
    Nersc,
    /// MILC's binary formats.
    Milc,
    /// openQCD's exported and block-exported configurations.
    OpenQcd,
    /// klover's own.
    Hdf5,
    /// ILDG's data without any header, in single precision.
    Raw32,
    /// The same in double precision.
    Raw64,
    /// Bridge++'s text fields, which have no header.
    Bridge,
}

impl Format {
    /// All formats.
    #[doc(hidden)]
    pub const ALL: [Self; 8] = [
        Self::Ildg,
        Self::Nersc,
        Self::Milc,
        Self::OpenQcd,
        Self::Hdf5,
        Self::Raw32,
        Self::Raw64,
        Self::Bridge,
    ];

    /// The word for it in an input.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ildg => "ildg",
            Self::Nersc => "nersc",
            Self::Milc => "milc",
            Self::OpenQcd => "openqcd",
            Self::Hdf5 => "hdf5",
            Self::Raw32 => "raw32",
            Self::Raw64 => "raw64",
            Self::Bridge => "bridge",
        }
    }

    /// The usual ending of a file's name, without the dot.
    #[doc(hidden)]
    pub fn extension(self) -> &'static str {
        match self {
            Self::Ildg => "lime",
            Self::Hdf5 => "h5",
            _ => self.name(),
        }
    }

    /// Whether [`write`](super::write()) knows it.
    #[doc(hidden)]
    pub fn is_writable(self) -> bool {
        !matches!(self, Self::Milc | Self::Bridge)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = String;

    /// Ignores letter case, `-` and `_`.
    fn from_str(word: &str) -> Result<Self, String> {
        let plain = word.replace(['-', '_'], "").to_ascii_lowercase();
        let known = Self::ALL.into_iter().find(|format| format.name() == plain);
        known.ok_or_else(|| {
            format!("{word:?} is none of the formats {}", Self::ALL.map(Self::name).join(", "))
        })
    }
}

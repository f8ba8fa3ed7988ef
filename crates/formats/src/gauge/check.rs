//! What a file claims about its links, and the comparison with what was read.

use std::fmt;

use super::header::quoted;
use super::sums::Sum;

/// Writers often average in single precision, or before they round the links to it.
const AVERAGE_TOLERANCE: f64 = 1e-6;

/// A header's rounding excuses no more than this: `0.6` is not taken for 0.57.
const COARSEST_DIGIT: f64 = 1e-4;

/// A checksum or an average that a file carries.
#[derive(Debug, Clone)]
pub(super) enum Claim {
    /// A checksum of the stored bytes, in the form of [`Sum::text`].
    Bytes(Sum, String),
    /// The [`checksum`](super::checksum) of the link values.
    Values(String),
    /// The CRC-32 of an HDF5 file's lattice data.
    Sealed(u32),
    /// The mean of Re Tr P / 3.
    Plaquette(Average),
    /// The mean of Re Tr U / 3.
    LinkTrace(Average),
}

/// A stated average, and how far the true one may be from it.
#[derive(Debug, Clone)]
pub(super) struct Average {
    stored: String,
    value: f64,
    tolerance: f64,
    /// Whether the number is only a remark in a format that does not define it.
    pub advisory: bool,
}

impl Average {
    pub(super) fn exact(value: f64) -> Self {
        Self { stored: value.to_string(), value, tolerance: AVERAGE_TOLERANCE, advisory: false }
    }

    /// A number in a text header, unless it is empty or zero, which writers use for "not computed".
    pub(super) fn parse(text: &str) -> Option<Self> {
        let value = text.parse().unwrap_or(f64::NAN);
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let last_digit = 10_f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
        (!text.is_empty() && value != 0.0).then(|| Self {
            stored: if value.is_nan() { quoted(text) } else { value.to_string() },
            value,
            tolerance: AVERAGE_TOLERANCE + last_digit.min(COARSEST_DIGIT),
            advisory: false,
        })
    }

    pub(super) fn check(&self, name: &'static str, computed: f64) -> Check {
        let passed = (computed - self.value).abs() <= self.tolerance;
        Check {
            name,
            stored: self.stored.clone(),
            computed: computed.to_string(),
            passed,
            advisory: self.advisory,
        }
    }
}

/// One checksum or average of a file, compared with its links.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Check {
    /// What was compared, such as "SciDAC checksum" or "header plaquette".
    pub name: &'static str,
    /// The file's value.
    pub stored: String,
    /// The links' value.
    pub computed: String,
    /// Whether they agree.
    pub passed: bool,
    /// Whether a mismatch is only worth a warning.
    pub advisory: bool,
}

impl Check {
    pub(super) fn equal(name: &'static str, stored: String, computed: String) -> Self {
        Self { name, passed: stored == computed, stored, computed, advisory: false }
    }

    pub(super) fn is_fatal(&self) -> bool {
        !self.passed && !self.advisory
    }
}

impl fmt::Display for Check {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, stored, computed, .. } = self;
        if self.passed {
            write!(formatter, "{name} verified: {stored}")
        } else {
            write!(formatter, "{name} mismatch: stored {stored}, computed {computed}")
        }
    }
}

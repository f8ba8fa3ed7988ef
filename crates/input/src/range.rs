//! The values that a key takes, and how a message says so.

use std::ops::RangeInclusive;

/// What a key takes beyond what its type says. In a list it holds for each value.
pub struct Range {
    pub(crate) kind: Kind,
    /// Completes "expected …".
    pub(crate) what: String,
    pub(crate) fits: Box<dyn Fn(f64) -> bool>,
    /// Of a list of fixed length, as in `[x, y, z, t]`.
    pub(crate) shape: Option<&'static str>,
    /// A word that may stand in place of a number.
    pub(crate) word: Option<&'static str>,
    /// Names of a choice that this key does not take.
    pub(crate) excluded: &'static [&'static str],
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// The type says all, as of a flag or a choice.
    OfType,
    Number,
    Whole,
    Text,
    Path,
    Duration,
}

impl Default for Range {
    fn default() -> Self {
        Self::of(Kind::OfType, "")
    }
}

impl Range {
    fn of(kind: Kind, what: &str) -> Self {
        Self { kind, what: what.into(), fits: Box::new(|_| true), shape: None, word: None, excluded: &[] }
    }

    /// For an array of such numbers, which messages show as `shape`.
    pub fn shaped(self, shape: &'static str) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Takes `word` as well, for an enum that has a variant of that name and an untagged one for numbers.
    pub fn or_word(self, word: &'static str) -> Self {
        Self { what: format!("\"{word}\" or {}", self.what), word: Some(word), ..self }
    }
}

/// Finite numbers that fit; `what` says so in words.
pub fn number(what: &str, fits: impl Fn(f64) -> bool + 'static) -> Range {
    Range { fits: Box::new(fits), ..Range::of(Kind::Number, what) }
}

/// Numbers from one end to the other.
pub fn within(range: RangeInclusive<f64>) -> Range {
    number(&format!("a number from {:?} to {:?}", range.start(), range.end()), move |x| range.contains(&x))
}

/// Numbers above 0.
pub fn positive() -> Range {
    number("a number above 0", |x| x > 0.0)
}

/// Numbers between 0 and 1, such as a tolerance.
pub fn fraction() -> Range {
    number("a number above 0 and below 1", |x| 0.0 < x && x < 1.0)
}

/// Whole numbers that fit, which may be written as `1e4`; `what` says so in words.
pub fn whole(what: &str, fits: impl Fn(i128) -> bool + 'static) -> Range {
    Range { fits: Box::new(move |x| fits(x as i128)), ..Range::of(Kind::Whole, what) }
}

/// Whole numbers from one end to the other.
pub fn count(range: RangeInclusive<usize>) -> Range {
    let what = format!("a whole number from {} to {}", range.start(), range.end());
    whole(&what, move |n| usize::try_from(n).is_ok_and(|n| range.contains(&n)))
}

/// The seed of random numbers.
pub fn seed() -> Range {
    whole("a whole number from 0 to 2^64 − 1", |n| n >= 0)
}

/// Text that is not empty; `what` says what it is for.
pub fn text(what: &str) -> Range {
    Range::of(Kind::Text, what)
}

/// A path, which is made absolute. A list of paths is kept as it is, whatever its length.
pub fn path() -> Range {
    Range::of(Kind::Path, "a path")
}

/// A length of time, for a field with `#[serde(with = "klover_input::duration")]`.
pub fn duration() -> Range {
    let what = "a duration of up to ten years, such as \"10m\", \"23h50m\", \"0.2s\" or \"23:50:00\"";
    Range::of(Kind::Duration, what)
}

/// Any name of a choice but these.
pub fn except(names: &'static [&'static str]) -> Range {
    Range { excluded: names, ..Range::default() }
}

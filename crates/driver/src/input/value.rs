//! Reading one value as a number in a range, a choice, a path or a list.

use std::ops::RangeInclusive;

use super::choices::Choice;
use super::error::{Checked, Fault, Origin};
use super::keys;
use super::tree::{Node, Value};

/// The longest list in a sweep.
pub(super) const MAX_SWEEP: usize = 4096;

/// A value, or an element of one, with the key that holds it.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub section: &'static str,
    pub key: &'static str,
    pub node: &'a Node,
}

impl<'a> Item<'a> {
    pub(super) fn fault(self, cause: impl Into<String>) -> Fault {
        Fault::new(&self.node.origin, &format!("{}.{}", self.section, self.key), cause)
    }

    pub(super) fn expected(self, what: &str) -> Fault {
        let hint = match &self.node.value {
            Value::Text(text) if text.trim().parse::<f64>().is_ok() => "; a number takes no quotes",
            Value::Text(text) if text.contains(',') => {
                "; a list takes [brackets], and a fraction a decimal point"
            }
            _ => "",
        };
        self.fault(format!("expected {what}, found {}{hint}", self.node.value))
    }

    pub(super) fn is_set(self) -> bool {
        self.node.origin.is_set()
    }

    pub(super) fn is_word(self, word: &str) -> bool {
        matches!(&self.node.value, Value::Text(text) if keys::plain(text) == word)
    }

    pub(super) fn is_list(self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub(super) fn boolean(self) -> Checked<bool> {
        match self.node.value {
            Value::Bool(value) => Ok(value),
            _ if self.is_word("true") => Ok(true),
            _ if self.is_word("false") => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    /// A finite number that `fits`; `what` says so in words.
    pub(super) fn number(self, what: &str, fits: impl Fn(f64) -> bool) -> Checked<f64> {
        let number = match self.node.value {
            Value::Integer(n) => n as f64,
            // −0 and 0 must name the same result.
            Value::Float(x) => x + 0.0,
            _ => f64::NAN,
        };
        if number.is_finite() && fits(number) { Ok(number) } else { Err(self.expected(what)) }
    }

    pub(super) fn within(self, range: RangeInclusive<f64>) -> Checked<f64> {
        self.number(&format!("a number from {:?} to {:?}", range.start(), range.end()), |x| {
            range.contains(&x)
        })
    }

    pub(super) fn positive(self) -> Checked<f64> {
        self.number("a number above 0", |x| x > 0.0)
    }

    /// A tolerance.
    pub(super) fn fraction(self) -> Checked<f64> {
        self.number("a number above 0 and below 1", |x| 0.0 < x && x < 1.0)
    }

    /// A whole number, which may be written as `1e4`.
    pub(super) fn whole<T: TryFrom<i128>>(self) -> Option<T> {
        match self.node.value {
            Value::Integer(n) => n.try_into().ok(),
            Value::Float(x) if x.fract() == 0.0 && x.abs() < 2f64.powi(53) => (x as i128).try_into().ok(),
            _ => None,
        }
    }

    pub(super) fn count(self, range: RangeInclusive<usize>) -> Checked<usize> {
        let count = self.whole().filter(|n| range.contains(n));
        count.ok_or_else(|| {
            self.expected(&format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    pub(super) fn seed(self) -> Checked<u64> {
        self.whole().ok_or_else(|| self.expected("a whole number from 0 to 2^64 − 1"))
    }

    /// Text that is not empty. `--set output.directory=1.50` means the text as typed, not a number.
    pub(super) fn text(self, what: &str) -> Checked<&'a str> {
        let text = match (&self.node.value, &self.node.origin) {
            (Value::Text(text), _) => text,
            (Value::Bool(_) | Value::Integer(_) | Value::Float(_), Origin::Set { text }) => text,
            _ => "",
        };
        if text.trim().is_empty() || text.contains('\0') { Err(self.expected(what)) } else { Ok(text) }
    }

    pub(super) fn choice<C: Choice>(self) -> Checked<C> {
        let word = match &self.node.value {
            Value::Text(text) => text,
            // `criterion = true` has lost its quotes, to a shell or otherwise.
            Value::Bool(true) => "true",
            _ => "",
        };
        let names = || C::ALL.iter().map(|(name, _)| *name);
        let found = C::ALL.iter().find(|(name, _)| keys::plain(name) == keys::plain(word));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let hint = keys::nearest(word, names()).map(|name| format!("; did you mean \"{name}\"?"));
            let names = names().collect::<Vec<_>>().join(", ");
            self.fault(format!(
                "expected one of {names}, found {}{}",
                self.node.value,
                hint.unwrap_or_default()
            ))
        })
    }

    /// The elements of a list, or the value itself.
    pub(super) fn elements(self) -> Checked<Vec<Self>> {
        match &self.node.value {
            Value::List(nodes) if nodes.is_empty() => Err(self.fault("the list is empty")),
            Value::List(nodes) => Ok(nodes.iter().map(|node| Self { node, ..self }).collect()),
            _ => Ok(vec![self]),
        }
    }

    /// One value or a list of them, in the order given and without repeats.
    pub(super) fn sweep<T: PartialEq>(self, read: impl Fn(Self) -> Checked<T>) -> Checked<Vec<T>> {
        let elements = self.elements()?;
        if elements.len() > MAX_SWEEP {
            return Err(
                self.fault(format!("{} values are more than the limit of {MAX_SWEEP}", elements.len()))
            );
        }
        Ok(distinct(elements.into_iter().map(read).collect::<Checked<Vec<T>>>()?))
    }

    /// The same for values that are lists themselves.
    pub(super) fn sweep_of_lists<T: PartialEq>(self, read: impl Fn(Self) -> Checked<T>) -> Checked<Vec<T>> {
        if self.elements()?[0].is_list() { self.sweep(read) } else { Ok(vec![read(self)?]) }
    }

    /// A list of exactly `N` values; `shape` shows it, as in `[x, y, z, t]`.
    pub(super) fn array<T: Copy + Default, const N: usize>(
        self,
        shape: &str,
        read: impl Fn(Self) -> Checked<T>,
    ) -> Checked<[T; N]> {
        let mut array = [T::default(); N];
        match &self.node.value {
            Value::List(nodes) if nodes.len() == N => {
                for (slot, node) in array.iter_mut().zip(nodes) {
                    *slot = read(Self { node, ..self })?;
                }
                Ok(array)
            }
            _ => Err(self.expected(&format!("a list of {N} numbers, {shape}"))),
        }
    }
}

/// The first of each group of equal values.
pub(super) fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

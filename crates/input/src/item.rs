//! One value of the tree, held against its range as a number, a choice, a path or a list.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Checked, Fault, Origin};
use crate::range::{Kind, Range};
use crate::spelling::{nearest, plain};
use crate::tree::{Node, Value};
use crate::{duration, files};

/// The longest list in a sweep.
pub const MAX_SWEEP: usize = 4096;

/// What all values of one input share.
pub(crate) struct Context {
    /// The file, as messages name it.
    pub(crate) name: String,
    /// Where relative paths start.
    pub(crate) folder: PathBuf,
    pub(crate) notes: RefCell<Vec<String>>,
}

/// A value, or an element of one, with the key that holds it.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub(crate) section: &'a str,
    pub(crate) key: &'a str,
    pub(crate) node: &'a Node,
    pub(crate) range: &'a Range,
    pub(crate) context: &'a Context,
}

impl<'a> Item<'a> {
    /// Blames this value.
    pub fn fault(self, cause: impl Into<String>) -> Fault {
        Fault::new(&self.node.origin, &format!("{}.{}", self.section, self.key), cause)
    }

    /// Blames this value for not being `what`.
    pub fn expected(self, what: &str) -> Fault {
        let hint = match &self.node.value {
            Value::Text(text) if text.trim().parse::<f64>().is_ok() => "; a number takes no quotes",
            Value::Text(text) if text.contains(',') => {
                "; a list takes [brackets], and a fraction a decimal point"
            }
            _ => "",
        };
        self.fault(format!("expected {what}, found {}{hint}", self.node.value))
    }

    /// The same value under another range, such as one that depends on another key.
    pub fn with_range(self, range: &'a Range) -> Self {
        Self { range, ..self }
    }

    /// Whether the command line gave it.
    pub fn is_set(self) -> bool {
        self.node.origin.is_set()
    }

    /// Whether it is `word`, in any spelling of a choice.
    pub fn is_word(self, word: &str) -> bool {
        matches!(&self.node.value, Value::Text(text) if plain(text) == plain(word))
    }

    /// Whether it is a list.
    pub fn is_list(self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub(crate) fn boolean(self) -> Checked<bool> {
        match self.node.value {
            Value::Bool(value) => Ok(value),
            _ if self.is_word("true") => Ok(true),
            _ if self.is_word("false") => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    pub(crate) fn number(self) -> Checked<f64> {
        let number = self.node.value.as_number().filter(|&x| x.is_finite() && (self.range.fits)(x));
        number.ok_or_else(|| self.expected(&self.range.what))
    }

    /// It fits an `i64` or a `u64`.
    pub(crate) fn whole(self) -> Checked<i128> {
        let exact = 2f64.powi(f64::MANTISSA_DIGITS as i32);
        let whole = match self.node.value {
            Value::Integer(n) => Some(n),
            Value::Float(x) if x.fract() == 0.0 && x.abs() < exact => Some(x as i128),
            _ => None,
        };
        let fits =
            |&n: &i128| (i64::MIN.into()..=u64::MAX.into()).contains(&n) && (self.range.fits)(n as f64);
        whole.filter(fits).ok_or_else(|| self.expected(&self.range.what))
    }

    /// `--set output.directory=1.50` means the text as typed, not a number.
    pub(crate) fn text(self) -> Checked<&'a str> {
        let text = match (&self.node.value, &self.node.origin) {
            (Value::Text(text), _) => text,
            (Value::Bool(_) | Value::Integer(_) | Value::Float(_), Origin::Set { text }) => text,
            _ => "",
        };
        if text.trim().is_empty() || text.contains('\0') {
            return Err(self.expected(&self.range.what));
        }
        Ok(text)
    }

    /// Absolute: from the input's folder, or for `--set` from the working directory.
    pub(crate) fn path(self) -> Checked<PathBuf> {
        let start = if self.is_set() { Path::new("") } else { &self.context.folder };
        files::locate(self.text()?, start).map_err(|cause| self.fault(cause))
    }

    pub(crate) fn duration(self) -> Checked<Duration> {
        let duration = match &self.node.value {
            Value::Text(text) => duration::parse(text),
            other => other.as_number().and_then(duration::from_seconds),
        };
        duration.ok_or_else(|| self.expected(&self.range.what))
    }

    /// The one of `names` that it spells.
    pub(crate) fn choice(self, names: &[&'static str]) -> Checked<&'static str> {
        let word = match &self.node.value {
            Value::Text(text) => text,
            // `criterion = true` has lost its quotes, to a shell or otherwise.
            Value::Bool(true) => "true",
            _ => "",
        };
        let names = || names.iter().copied().filter(|name| !self.range.excluded.contains(name));
        names().find(|name| plain(name) == plain(word)).ok_or_else(|| {
            let hint = nearest(word, names()).map(|name| format!("; did you mean \"{name}\"?"));
            let names = names().collect::<Vec<_>>().join(", ");
            self.fault(format!(
                "expected one of {names}, found {}{}",
                self.node.value,
                hint.unwrap_or_default()
            ))
        })
    }

    /// The elements of a list of exactly this length.
    pub(crate) fn array(self, length: usize) -> Checked<Vec<Self>> {
        match &self.node.value {
            Value::List(nodes) if nodes.len() == length => self.elements(),
            _ => {
                let shape = self.range.shape.map(|shape| format!(", {shape}")).unwrap_or_default();
                Err(self.expected(&format!("a list of {length} numbers{shape}")))
            }
        }
    }

    /// The elements of a list, or the value itself.
    pub fn elements(self) -> Checked<Vec<Self>> {
        match &self.node.value {
            Value::List(nodes) if nodes.is_empty() => Err(self.fault("the list is empty")),
            Value::List(nodes) => Ok(nodes.iter().map(|node| Self { node, ..self }).collect()),
            _ => Ok(vec![self]),
        }
    }

    /// The values of a key that takes one or a list, in the order given and without repeats.
    pub fn sweep(self) -> Checked<Vec<Self>> {
        let mut values = self.elements()?;
        if self.range.shape.is_some() && !values[0].is_list() {
            return Ok(vec![self]);
        }
        if self.range.kind == Kind::Path {
            return Ok(values);
        }
        if values.len() > MAX_SWEEP {
            return Err(self.fault(format!("{} values are more than the limit of {MAX_SWEEP}", values.len())));
        }
        let mut seen = HashSet::new();
        values.retain(|value| seen.insert(value.meaning()));
        Ok(values)
    }

    /// The same text for all spellings of one value.
    fn meaning(self) -> String {
        match &self.node.value {
            Value::Text(text) if self.range.kind == Kind::Text => format!("{text:?}"),
            Value::Text(text) => format!("{:?}", plain(text)),
            Value::List(nodes) => {
                let parts: Vec<_> = nodes.iter().map(|node| Self { node, ..self }.meaning()).collect();
                format!("[{}]", parts.join(", "))
            }
            Value::Float(x) => (x + 0.0).to_string(),
            other => other.to_string(),
        }
    }
}

/// The first of each group of values that print alike. `Debug` prints every digit of a float, which has no
/// hash of its own.
pub fn distinct<T: Debug>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    values.into_iter().filter(|value| seen.insert(format!("{value:?}"))).collect()
}

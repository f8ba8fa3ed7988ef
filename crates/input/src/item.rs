//! One value of the tree, held against its range as a number, a choice, a path or a list.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Checked, Fault, Origin};
use crate::notation::Cure;
use crate::range::{Kind, Range};
use crate::spelling::{nearest, plain};
use crate::tree::{Node, Value, excerpt};
use crate::{duration, notation, variables};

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
    /// The list that it is an element of.
    pub(crate) list: &'a [Node],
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
        self.refusal(what, self.cure())
    }

    fn refusal(self, what: &str, cure: Option<String>) -> Fault {
        let cure = cure.map(|cure| format!("; {cure}")).unwrap_or_default();
        self.fault(format!("expected {what}, found {}{cure}", self.node.value))
    }

    /// How to write what was probably meant.
    fn cure(self) -> Option<String> {
        let Value::Text(text) = &self.node.value else { return self.decimal_commas() };
        match self.range.kind {
            Kind::Number | Kind::Whole if text.trim().parse::<f64>().is_ok() => {
                Some("a number takes no quotes".into())
            }
            Kind::Number | Kind::Whole => {
                let advice = notation::numbers(text, self.range.kind == Kind::Number)?.advice("");
                Some(if self.is_set() { advice } else { format!("{advice}, without quotes") })
            }
            Kind::Duration if text.contains(',') => Some("a fraction takes a decimal point".into()),
            _ => None,
        }
    }

    /// For an element of the like of `[0,1, 0,2]`, where fractions are expected.
    fn decimal_commas(self) -> Option<String> {
        if self.range.kind != Kind::Number || self.range.shape.is_some() || self.list.is_empty() {
            return None;
        }
        let whole = |node: &Node| if let Value::Integer(n) = node.value { Some(n) } else { None };
        notation::halves_joined(&self.list.iter().map(whole).collect::<Option<Vec<_>>>()?)
    }

    /// Adds a warning about this value, with its line and key.
    fn warn(self, warning: String) {
        let note = self.fault(warning).in_file(&self.context.name).to_string();
        self.context.notes.borrow_mut().push(note);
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
            Value::Text(ref text) => {
                Err(self.refusal("true or false", notation::flag(text).map(|cure| cure.advice(""))))
            }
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
        let located = variables::locate(self.text()?, start).map_err(|cause| self.fault(cause))?;
        if let Some(warning) = located.warning {
            self.warn(warning);
        }
        Ok(located.path)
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
        let spelt = |word: &str| names().find(|name| plain(name) == plain(word));
        spelt(word).ok_or_else(|| {
            let quoted = |word: &str| Some(Cure { reason: "", text: format!("\"{}\"", spelt(word)?) });
            let as_list = notation::values(&excerpt(word), quoted).map(|cure| cure.advice(""));
            let cure = as_list.or_else(|| Some(format!("did you mean \"{}\"?", nearest(word, names())?)));
            let cure =
                cure.or((!word.is_ascii()).then(|| "it has a character that is not ASCII; retype it".into()));
            self.refusal(&format!("one of {}", names().collect::<Vec<_>>().join(", ")), cure)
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
            Value::List(nodes) => Ok(nodes.iter().map(|node| Self { node, list: nodes, ..self }).collect()),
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
        self.refuse_decimal_comma()?;
        let mut seen = HashSet::new();
        let repeats: Vec<_> = values.extract_if(.., |value| !seen.insert(value.meaning())).collect();
        if let Some(repeat) = repeats.first() {
            repeat.warn_of_repeat();
        }
        Ok(values)
    }

    /// `--set` takes numbers with leading zeros, and so would read `[0,01]` as 0 and 1.
    fn refuse_decimal_comma(self) -> Checked<()> {
        match &self.node.origin {
            Origin::Set { text } if self.range.kind == Kind::Number && notation::has_decimal_comma(text) => {
                let cure = notation::numbers(text, true).map(|cure| cure.advice(""));
                Err(self.fault(cure.unwrap_or(notation::DECIMAL_COMMA.into())))
            }
            _ => Ok(()),
        }
    }

    fn warn_of_repeat(self) {
        let may_be_half = self.range.kind == Kind::Number && matches!(self.node.value, Value::Integer(_));
        let cure = self.decimal_commas().or(may_be_half.then(|| notation::DECIMAL_COMMA.into()));
        let cure = cure.map(|cure| format!("; {cure}")).unwrap_or_default();
        self.warn(format!("{} is repeated, and counts once{cure}", excerpt(&self.meaning())));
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

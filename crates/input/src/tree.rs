//! One tree for TOML and JSON, in which each value knows its origin.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Checked, Fault, Origin};
use crate::syntax;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) value: Value,
    pub(crate) origin: Origin,
}

pub(crate) type Entries = Vec<(String, Node)>;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// The same as leaving the key out.
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    Table(Entries),
}

impl Value {
    pub(crate) fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(n) => Some(n as f64),
            // −0 and 0 must name the same result.
            Self::Float(x) => Some(x + 0.0),
            _ => None,
        }
    }
}

/// The value of a key, unless it is absent or null.
pub(crate) fn find<'a>(entries: &'a Entries, key: &str) -> Option<&'a Node> {
    let (_, node) = entries.iter().find(|(name, _)| name == key)?;
    (!matches!(node.value, Value::Null)).then_some(node)
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => write!(f, "null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(text) => write!(f, "the text \"{}\"", excerpt(text)),
            Self::List(items) => write!(f, "a list of {}", items.len()),
            Self::Table(_) => write!(f, "a table"),
        }
    }
}

/// As much of the user's text as a message has room for.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// The sections of an input. The content decides the format: only JSON can start with a brace.
pub(crate) fn parse(text: &str, named_json: bool) -> Checked<Entries> {
    let start = text.trim_start();
    if start.is_empty() {
        return Err(Fault::of_file("the input is empty"));
    }
    let root = if start.starts_with('{') || named_json {
        serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let message = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            syntax_fault("JSON", text, Some(error.line()), message)
        })?
    } else {
        let source = Toml::new(text);
        let table = DeTable::parse(text).map_err(|error| {
            syntax_fault("TOML", text, error.span().map(|span| source.line(span.start)), error.message())
        })?;
        Node { value: source.table(table.get_ref()), origin: Origin::FILE }
    };
    match root.value {
        Value::Table(entries) => Ok(entries),
        other => Err(Fault::of_file(format!("expected an object of sections, found {other}"))),
    }
}

fn syntax_fault(language: &str, text: &str, line: Option<usize>, message: &str) -> Fault {
    let source = line
        .and_then(|line| text.lines().nth(line.saturating_sub(1)))
        .unwrap_or("")
        .trim_matches([' ', '\t']);
    let cure =
        if language == "JSON" { syntax::json_cure(source) } else { syntax::toml_cure(source, message) };
    let cause = match cure {
        Some(cure) => format!("not valid {language}, in `{}`; {cure}", excerpt(source)),
        None if source.is_empty() => format!("not valid {language}: {message}"),
        None => format!("not valid {language}: {message}, in `{}`", excerpt(source)),
    };
    Fault::new(&Origin::File { line }, "", cause)
}

/// A single TOML value, as `--set` gives it.
pub(crate) fn parse_value(text: &str) -> Option<Node> {
    DeValue::parse(text).ok().map(|value| Toml::new(text).node(&value))
}

struct Toml<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
}

impl<'a> Toml<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, line_ends: text.match_indices('\n').map(|(at, _)| at).collect() }
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn table(&self, table: &DeTable) -> Value {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        Value::Table(
            entries.iter().map(|(key, value)| (key.get_ref().to_string(), self.node(value))).collect(),
        )
    }

    fn node(&self, spanned: &Spanned<DeValue>) -> Node {
        let as_typed = || Value::Text(self.text.get(spanned.span()).unwrap_or_default().into());
        let value = match spanned.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(n) => {
                i128::from_str_radix(n.as_str(), n.radix()).map_or_else(|_| as_typed(), Value::Integer)
            }
            DeValue::Float(x) => x.as_str().parse().map_or_else(|_| as_typed(), Value::Float),
            DeValue::Boolean(value) => Value::Bool(*value),
            DeValue::Datetime(_) => as_typed(),
            DeValue::Array(items) => Value::List(items.iter().map(|item| self.node(item)).collect()),
            DeValue::Table(table) => self.table(table),
        };
        Node { value, origin: Origin::File { line: Some(self.line(spanned.span().start)) } }
    }
}

/// JSON is read by hand because `serde_json::Value` keeps the last of two equal keys without a word.
impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self { value: deserializer.deserialize_any(Json)?, origin: Origin::FILE })
    }
}

struct Json;

impl<'de> Visitor<'de> for Json {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(Value::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(Value::Integer(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(Value::Integer(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(Value::Float(value))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut seen = std::collections::HashSet::new();
        let mut entries = Entries::new();
        while let Some(key) = map.next_key::<String>()? {
            if !seen.insert(key.clone()) {
                return Err(de::Error::custom(format!("duplicate key \"{}\"", excerpt(&key))));
            }
            entries.push((key, map.next_value()?));
        }
        Ok(Value::Table(entries))
    }
}

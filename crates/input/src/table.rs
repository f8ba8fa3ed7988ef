//! One section of an input: reading its keys, and blaming them.

use serde::de::DeserializeOwned;

use crate::deserializer::{self, Failure};
use crate::error::{Checked, Fault, Origin};
use crate::item::{Context, Item};
use crate::key::Key;
use crate::range::Range;
use crate::tree::{self, Node, Value};

/// One section. An absent one reads as empty, which gives its defaults.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub(crate) name: &'a str,
    pub(crate) keys: &'a [Key],
    pub(crate) node: Option<&'a Node>,
    pub(crate) context: &'a Context,
}

impl<'a> Table<'a> {
    /// Each table of a section that may be repeated.
    pub fn repeats(self) -> Vec<Self> {
        match self.node.map(|node| &node.value) {
            Some(Value::List(tables)) => {
                tables.iter().map(|node| Self { node: Some(node), ..self }).collect()
            }
            _ => vec![self],
        }
    }

    /// Whether the input has this section.
    pub fn is_present(self) -> bool {
        self.node.is_some()
    }

    /// The section's struct, with each key in its range or at its default.
    pub fn fields<S: DeserializeOwned>(self) -> Checked<S> {
        self.fields_if(|_| true)
    }

    /// The same for the keys that are `wanted`. The others are `None`, or with `#[serde(default)]` empty.
    pub fn fields_if<S: DeserializeOwned>(self, wanted: impl Fn(&str) -> bool) -> Checked<S> {
        let keys = self.keys.iter().filter(|key| wanted(key.name));
        let items = keys.filter_map(|key| self.get(key.name).or(self.default(key.name)));
        deserializer::read_struct(items).map_err(|failure| match failure {
            Failure::Blamed(fault) => fault,
            Failure::Missing(key) => self.missing(key),
            Failure::Other(cause) => self.refuse(cause),
        })
    }

    /// One key alone, in its range or at its default.
    pub fn field<T: DeserializeOwned>(self, key: &str) -> Checked<T> {
        self.get(key).or(self.default(key)).ok_or_else(|| self.missing(key))?.read()
    }

    /// The value of a key, if it was given.
    pub fn get(self, key: &str) -> Option<Item<'a>> {
        let Value::Table(entries) = &self.node?.value else { return None };
        Some(self.item(self.key(key)?, tree::find(entries, key)?))
    }

    /// Whether a key has the value of its default.
    pub fn is_default<T: DeserializeOwned + PartialEq>(self, key: &str) -> bool {
        let default = self.default(key).and_then(|default| default.read::<T>().ok());
        default.is_some() && self.field(key).ok() == default
    }

    fn default(self, key: &str) -> Option<Item<'a>> {
        let key = self.key(key)?;
        Some(self.item(key, key.default_node.as_ref()?))
    }

    /// The keys that were given, in the order of their declaration.
    pub fn given(self) -> impl Iterator<Item = (&'static str, Item<'a>)> {
        self.keys.iter().filter_map(move |key| Some((key.name, self.get(key.name)?)))
    }

    /// Whether the command line gave this key.
    pub fn is_set(self, key: &str) -> bool {
        self.get(key).is_some_and(Item::is_set)
    }

    /// Holds the numbers that were given for a key against a range that depends on other keys.
    pub fn narrow(self, key: &str, range: &Range) -> Checked<()> {
        let Some(item) = self.get(key) else { return Ok(()) };
        item.with_range(range).read::<Vec<serde::de::IgnoredAny>>().map(drop)
    }

    /// Blames a key, whether it was given or not.
    pub fn fault(self, key: &str, cause: impl Into<String>) -> Fault {
        match self.get(key) {
            Some(item) => item.fault(cause),
            None => {
                let origin = self.node.map(|node| &node.origin).filter(|origin| !origin.is_set());
                Fault::new(origin.unwrap_or(&Origin::FILE), &format!("{}.{key}", self.name), cause)
            }
        }
    }

    /// Blames the absence of a key, and shows its example.
    pub fn missing(self, key: &str) -> Fault {
        let example = self.key(key).and_then(|key| key.example);
        let example = example.map(|example| format!("; for example {key} = {example}")).unwrap_or_default();
        self.fault(key, format!("missing, and it has no default{example}"))
    }

    /// Blames the section.
    pub fn refuse(self, cause: impl Into<String>) -> Fault {
        Fault::new(self.node.map_or(&Origin::FILE, |node| &node.origin), &format!("[{}]", self.name), cause)
    }

    /// Adds a warning to the document's [notes](crate::Document::notes).
    pub fn note(self, note: impl Into<String>) {
        self.context.notes.borrow_mut().push(note.into());
    }

    fn key(self, name: &str) -> Option<&'a Key> {
        self.keys.iter().find(|key| key.name == name)
    }

    fn item(self, key: &'a Key, node: &'a Node) -> Item<'a> {
        Item { section: self.name, key: key.name, node, list: &[], range: &key.range, context: self.context }
    }
}

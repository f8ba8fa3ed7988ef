//! Looking up the keys of one section.

use super::error::{Checked, Fault, Origin};
use super::tree::{Entries, Node, Value};
use super::value::Item;

/// One section. An absent one reads as empty, which gives its defaults.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    name: &'static str,
    node: Option<&'a Node>,
}

impl<'a> Table<'a> {
    pub(super) fn of(sections: &'a Entries, name: &'static str) -> Self {
        Self { name, node: find(sections, name) }
    }

    /// Each table of a section that may be repeated.
    pub(super) fn repeats(self) -> Vec<Self> {
        match self.node.map(|node| &node.value) {
            Some(Value::List(tables)) => {
                tables.iter().map(|node| Self { node: Some(node), ..self }).collect()
            }
            _ => vec![self],
        }
    }

    pub(super) fn is_present(self) -> bool {
        self.node.is_some()
    }

    /// For a section whose presence asks for something.
    pub(super) fn if_present<T>(self, read: impl FnOnce(Self) -> Checked<T>) -> Checked<Option<T>> {
        self.is_present().then(|| read(self)).transpose()
    }

    pub(super) fn get(self, key: &'static str) -> Option<Item<'a>> {
        let Value::Table(entries) = &self.node?.value else { return None };
        find(entries, key).map(|node| Item { section: self.name, key, node })
    }

    pub(super) fn optional<T>(
        self,
        key: &'static str,
        read: impl FnOnce(Item<'a>) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn or<T>(
        self,
        key: &'static str,
        default: T,
        read: impl FnOnce(Item<'a>) -> Checked<T>,
    ) -> Checked<T> {
        self.get(key).map_or(Ok(default), read)
    }

    pub(super) fn required(self, key: &'static str, example: &str) -> Checked<Item<'a>> {
        self.get(key).ok_or_else(|| {
            self.fault(key, format!("missing, and it has no default; for example {key} = {example}"))
        })
    }

    /// A key that takes one value or a list.
    pub(super) fn sweep<T: PartialEq>(
        self,
        key: &'static str,
        default: T,
        read: impl Fn(Item<'a>) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        self.or(key, vec![default], |item| item.sweep(read))
    }

    /// Blames a key, whether it was given or not.
    pub(super) fn fault(self, key: &'static str, cause: impl Into<String>) -> Fault {
        match self.get(key) {
            Some(item) => item.fault(cause),
            None => {
                let origin = self.node.map(|node| &node.origin).filter(|origin| !origin.is_set());
                Fault::new(origin.unwrap_or(&Origin::FILE), &format!("{}.{key}", self.name), cause)
            }
        }
    }

    /// Blames the section.
    pub(super) fn refuse(self, cause: impl Into<String>) -> Fault {
        Fault::new(self.node.map_or(&Origin::FILE, |node| &node.origin), &format!("[{}]", self.name), cause)
    }

    /// Whether the command line gave this key.
    pub(super) fn is_set(self, key: &'static str) -> bool {
        self.get(key).is_some_and(Item::is_set)
    }
}

fn find<'a>(entries: &'a Entries, key: &str) -> Option<&'a Node> {
    entries
        .iter()
        .find(|(name, node)| name == key && !matches!(node.value, Value::Null))
        .map(|(_, node)| node)
}

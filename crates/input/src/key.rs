//! What is declared of a key and of a section.

use crate::range::Range;
use crate::tree::{self, Node};

/// One key of a section.
pub struct Key {
    /// As it is typed.
    pub name: &'static str,
    /// What it means.
    pub description: &'static str,
    /// Its default, as it would be typed.
    pub default: Option<&'static str>,
    pub(crate) default_node: Option<Node>,
    pub(crate) example: Option<&'static str>,
    pub(crate) range: Range,
}

impl Key {
    /// A key that has no default, and takes any value of its type.
    pub fn new(name: &'static str, description: &'static str) -> Self {
        let description = description.trim();
        Self { name, description, default: None, default_node: None, example: None, range: Range::default() }
    }

    /// # Panics
    /// Unless `default` is a TOML value.
    pub fn with_default(self, default: &'static str) -> Self {
        let node = tree::parse_value(default)
            .unwrap_or_else(|| panic!("the default of {}, {default}, is not a TOML value", self.name));
        Self { default: Some(default), default_node: Some(node), ..self }
    }

    /// A value to show if the key is missing.
    pub fn with_example(self, example: &'static str) -> Self {
        Self { example: Some(example), ..self }
    }

    /// The values that it takes.
    pub fn with_range(self, range: Range) -> Self {
        Self { range, ..self }
    }
}

/// One section of a schema.
pub struct Declaration {
    /// The name between the brackets.
    pub name: &'static str,
    /// All of its keys.
    pub keys: Vec<Key>,
    /// Whether it may be given several times, as `[[name]]`.
    pub may_repeat: bool,
    /// For keys that other codes have in place of this section's.
    pub advice: &'static [Advice],
}

/// What to tell whoever types a key of another code, in any section.
pub struct Advice {
    /// The keys, in any letter case.
    pub names: &'static [&'static str],
    /// What takes their place.
    pub text: &'static str,
}

impl Declaration {
    /// The same section, which may be given several times. [`Table::repeats`](crate::Table::repeats) has each.
    pub fn repeatable(self) -> Self {
        Self { may_repeat: true, ..self }
    }

    /// The same section, with advice.
    pub fn with_advice(self, advice: &'static [Advice]) -> Self {
        Self { advice, ..self }
    }

    pub(crate) fn key_names(&self) -> impl Iterator<Item = &'static str> {
        self.keys.iter().map(|key| key.name)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.key_names().any(|name| name == key)
    }
}

//! The sections of the measurements that an input asks for, whichever those are.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use klover_input::Section;
use serde::{Serialize, Serializer};

#[derive(Clone, Default)]
pub struct Sections(Vec<Entry>);

#[derive(Clone)]
struct Entry {
    name: &'static str,
    keys: Rc<dyn Any>,
    resolved: serde_json::Value,
}

impl Sections {
    /// In place of an earlier one of its name.
    pub fn insert<S: Section>(&mut self, keys: S) {
        self.0.retain(|entry| entry.name != S::NAME);
        self.0.push(Entry { name: S::NAME, resolved: serde_json::json!(keys), keys: Rc::new(keys) });
    }

    pub fn get<S: Section>(&self) -> Option<&S> {
        self.0.iter().find_map(|entry| entry.keys.downcast_ref())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|entry| entry.name == name)
    }

    fn resolved(&self) -> impl Iterator<Item = (&str, &serde_json::Value)> {
        self.0.iter().map(|entry| (entry.name, &entry.resolved))
    }
}

impl Serialize for Sections {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.resolved())
    }
}

impl PartialEq for Sections {
    fn eq(&self, other: &Self) -> bool {
        self.resolved().eq(other.resolved())
    }
}

impl fmt::Debug for Sections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.resolved()).finish()
    }
}

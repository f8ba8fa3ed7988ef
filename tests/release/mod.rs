//! The promises to users of the release, commit 2e5616c: what it stored opens, and what scripts read from it stays.
//!
//! `data/release` holds files that the release wrote, and in `pins.json` what it printed. `record.py` made both.
//! Later versions may add attributes, keys and columns, but never drop or reorder them.

mod identities;
mod library;
mod reports;
mod stored;
mod version_1;

use std::fs;

use serde_json::Value;

use crate::harness::{Sandbox, data};

/// The name under which the stored files know the working directory.
const HERE: &str = "/proc/self/cwd";

/// A sandbox with all that is in a folder of `tests/data`.
fn copy_of(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let stored = data(folder);
    for file in sandbox.files(stored.to_str().unwrap()) {
        let name = file.strip_prefix(&stored).unwrap();
        sandbox.write(name.to_str().unwrap(), fs::read(&file).unwrap());
    }
    sandbox
}

/// One part of `pins.json`.
fn pinned(part: &str) -> Value {
    let mut pins: Value = serde_json::from_slice(&fs::read(data("release/pins.json")).unwrap()).unwrap();
    pins[part].take()
}

fn entries(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let entries = object.as_object().unwrap();
    assert!(!entries.is_empty());
    entries.iter().map(|(key, value)| (key.as_str(), value))
}

/// The command that made one of the cases of `identities`.
fn line_of(case: &str) -> String {
    pinned("identities")[case]["line"].as_str().unwrap().into()
}

/// Asserts that `new` has each key of `old`, at any depth, and that `agree` holds of their plain values.
#[track_caller]
fn assert_extends(new: &Value, old: &Value, path: &str, agree: &impl Fn(&str, &Value, &Value) -> bool) {
    match old {
        Value::Object(keys) => {
            for (key, old) in keys {
                let new = new.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone from {new}"));
                assert_extends(new, old, &format!("{path}.{key}"), agree);
            }
        }
        Value::Array(items) => {
            assert_eq!(new.as_array().map(Vec::len), Some(items.len()), "{path}: {new} was {old}");
            for (place, old) in items.iter().enumerate() {
                assert_extends(&new[place], old, path, agree);
            }
        }
        _ => assert!(agree(path, new, old), "{path} is {new}, and was {old}"),
    }
}

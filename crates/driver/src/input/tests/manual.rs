//! docs/input.md against the declared keys.

use std::collections::BTreeMap;

use crate::document::schema;

const MANUAL: &str = include_str!("../../../../../docs/input.md");

/// Each section's keys, each with its default.
type Keys<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Option<&'a str>>>;

/// The code that a cell or a heading starts with.
fn code(text: &str) -> Option<&str> {
    text.strip_prefix('`')?.split('`').next()
}

fn section_name(text: &str) -> Option<&str> {
    code(text)?.strip_prefix('[')?.strip_suffix(']')
}

/// From the tables that have a column `key`. Their section is named by a column or by the heading above, and a
/// default that is not code is none.
fn documented() -> Keys<'static> {
    let mut keys = Keys::new();
    let mut section = None;
    let mut columns = Vec::new();
    for line in MANUAL.lines() {
        if line.starts_with("##") {
            section = section_name(line.trim_start_matches(['#', ' ']));
        }
        let Some(row) = line.strip_prefix('|') else {
            columns.clear();
            continue;
        };
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        if columns.is_empty() {
            columns = cells;
            continue;
        }
        let cell = |column: &str| columns.iter().position(|name| *name == column).map(|at| cells[at]);
        let Some(key) = cell("key").filter(|key| !key.starts_with("---")) else { continue };
        section = cell("section").and_then(section_name).or(section);
        let of_section = keys.entry(section.expect(line)).or_default();
        if let Some(key) = code(key) {
            assert!(of_section.insert(key, cell("default").and_then(code)).is_none(), "twice: {line}");
        }
    }
    keys
}

#[test]
fn the_manual_has_the_declared_keys_with_their_defaults_and_no_others() {
    let mut documented = documented();
    // That measurement is in no build but the tests'.
    for section in schema().into_iter().filter(|section| section.name != "power_method") {
        let declared = section.keys.iter().map(|key| (key.name, key.default)).collect();
        assert_eq!(documented.remove(section.name), Some(declared), "[{}] in docs/input.md", section.name);
    }
    assert_eq!(documented, Keys::new(), "in docs/input.md, but not declared");
}

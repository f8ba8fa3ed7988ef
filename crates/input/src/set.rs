//! `--set key=value`, applied to the tree before anything is checked.

use crate::error::{Checked, Fault, Origin};
use crate::key::Declaration;
use crate::schema;
use crate::tree::{self, Entries, Node, Value};

/// Sets `section.key`, in each table of a repeated section, or replaces a whole `section`.
pub(crate) fn apply(schema: &[Declaration], sections: &mut Entries, argument: &str) -> Checked<()> {
    let (path, text) = argument.split_once('=').unwrap_or((argument, ""));
    let (path, text) = (path.trim(), text.trim());
    let origin = Origin::Set { text: text.into() };
    if path.is_empty() || text.is_empty() {
        let cause = "expected key=value, as in solver.method=cgnr; the value null restores a default";
        return Err(Fault::new(&origin, argument, cause));
    }
    let mut node = Node { value: value(text), origin: origin.clone() };
    mark(&mut node, &origin);
    let Some((section, key)) = path.split_once('.') else {
        schema::check_section(schema, path, &node)?;
        *entry(sections, path, &origin) = node;
        return Ok(());
    };
    schema::check_key(schema, section, key, &origin)?;
    let section = entry(sections, section, &origin);
    if matches!(section.value, Value::Null) && !matches!(node.value, Value::Null) {
        section.value = Value::Table(Entries::new());
    }
    let tables = match &mut section.value {
        Value::List(tables) => &mut tables[..],
        _ => std::slice::from_mut(section),
    };
    for table in tables {
        if let Value::Table(entries) = &mut table.value {
            *entry(entries, key, &origin) = node.clone();
        }
    }
    Ok(())
}

fn entry<'a>(entries: &'a mut Entries, key: &str, origin: &Origin) -> &'a mut Node {
    let at = entries.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
        entries.push((key.into(), Node { value: Value::Null, origin: origin.clone() }));
        entries.len() - 1
    });
    &mut entries[at].1
}

/// A TOML value or a bare word. The shell takes the quotes out of `["wilson","brillouin"]`, so a list
/// may hold bare words too.
fn value(text: &str) -> Value {
    if let Some(node) = tree::parse_value(text) {
        return node.value;
    }
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    if let Some(items) = list.filter(|items| !items.contains(['[', ']'])) {
        let items = items.split(',').map(str::trim).filter(|item| !item.is_empty());
        return Value::List(items.map(|item| Node { value: value(item), origin: Origin::FILE }).collect());
    }
    match text.parse() {
        Ok(number) => Value::Float(number),
        Err(_) if text == "null" => Value::Null,
        Err(_) => Value::Text(text.into()),
    }
}

fn mark(node: &mut Node, origin: &Origin) {
    // The text of the whole value is not that of its parts.
    let part = Origin::Set { text: String::new() };
    node.origin = origin.clone();
    match &mut node.value {
        Value::List(items) => items.iter_mut().for_each(|item| mark(item, &part)),
        Value::Table(entries) => entries.iter_mut().for_each(|(_, item)| mark(item, &part)),
        _ => {}
    }
}

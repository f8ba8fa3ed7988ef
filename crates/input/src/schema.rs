//! Holds names against the declared sections and keys, and says what a misspelt one probably meant.

use crate::error::{Checked, Fault, Origin};
use crate::key::Declaration;
use crate::spelling::nearest;
use crate::tree::{Entries, Node, Value, excerpt};

/// Refuses the first unknown section or key. This comes before any value is read, so that a misspelt
/// key is reported as such, and not as the absence of the right one.
pub(crate) fn check(schema: &[Declaration], sections: &Entries) -> Checked<()> {
    sections.iter().try_for_each(|(name, node)| check_section(schema, name, node))
}

pub(crate) fn check_section(schema: &[Declaration], name: &str, node: &Node) -> Checked<()> {
    let declared = declaration(schema, name, &node.origin)?;
    let tables = match &node.value {
        Value::Null => return Ok(()),
        Value::List(tables) if declared.may_repeat && !tables.is_empty() => &tables[..],
        _ => std::slice::from_ref(node),
    };
    for table in tables {
        let Value::Table(entries) = &table.value else {
            let how = match table.origin {
                Origin::File { line: Some(_) } => format!("[{name}]"),
                Origin::File { line: None } => format!("\"{name}\": {{…}}"),
                Origin::Set { .. } => format!("{name}.KEY=VALUE or {name}={{}}"),
            };
            let cause = format!("expected one section, written {how}, found {}", table.value);
            return Err(Fault::new(&table.origin, name, cause));
        };
        entries.iter().try_for_each(|(key, node)| check_key(schema, name, key, &node.origin))?;
    }
    Ok(())
}

pub(crate) fn check_key(schema: &[Declaration], section: &str, key: &str, origin: &Origin) -> Checked<()> {
    let keys = declaration(schema, section, origin)?.key_names().collect::<Vec<_>>();
    if keys.contains(&key) {
        return Ok(());
    }
    let here = nearest(key, keys.iter().copied());
    let hint = match (homes(schema, key), here, nearest(key, schema.iter().flat_map(Declaration::key_names)))
    {
        (Some(homes), None, _) => homes,
        (Some(homes), Some(here), _) => format!("did you mean {here}? Otherwise {homes}"),
        (None, Some(here), _) => format!("did you mean {here}?"),
        (None, None, Some(other)) => {
            format!("did you mean {other}? {}", homes(schema, other).unwrap_or_default())
        }
        (None, None, None) if keys.is_empty() => format!("[{section}] has no keys"),
        (None, None, None) => format!("[{section}] has {}", keys.join(", ")),
    };
    Err(Fault::new(origin, &format!("{section}.{}", excerpt(key)), format!("unknown key; {hint}")))
}

fn declaration<'a>(schema: &'a [Declaration], section: &str, origin: &Origin) -> Checked<&'a Declaration> {
    if let Some(declared) = schema.iter().find(|declared| declared.name == section) {
        return Ok(declared);
    }
    let names = || schema.iter().map(|section| section.name);
    let cause = match (homes(schema, section), nearest(section, names())) {
        (Some(homes), _) => format!("unknown key outside a section; {homes}"),
        (None, Some(name)) => format!("unknown section; did you mean [{name}]?"),
        (None, None) => {
            format!("unknown section or key; the sections are {}", names().collect::<Vec<_>>().join(", "))
        }
    };
    Err(Fault::new(origin, &excerpt(section), cause))
}

/// The sections that do have this key, as a sentence.
fn homes(schema: &[Declaration], key: &str) -> Option<String> {
    let homes = schema.iter().filter(|section| section.has(key)).map(|section| section.name);
    let homes: Vec<String> = homes.map(|name| format!("[{name}], as {name}.{key}")).collect();
    (!homes.is_empty()).then(|| format!("it belongs in {}", homes.join(", or in ")))
}

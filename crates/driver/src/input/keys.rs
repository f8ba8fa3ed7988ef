//! The names of all sections and keys, and what a misspelt one probably meant.

use super::error::{Checked, Fault, Origin};
use super::tree::{Entries, Node, Value, excerpt};

pub(super) const SCHEMA: &[(&str, &[&str])] = &[
    ("lattice", &["dims", "grid"]),
    ("gauge", &["files", "format", "ignore_checksum", "start", "seed"]),
    ("smearing", &["kind", "steps", "alpha"]),
    ("operator", &["kernel", "rho", "c_sw", "time_boundary"]),
    ("sign", &["kind", "order", "form", "scale", "exact_modes", "target", "interval"]),
    ("solver", &["method", "tolerance", "criterion", "inner_tolerance", "max_iterations", "sources_at_once"]),
    (
        "propagator",
        &[
            "masses",
            "mass_pairs",
            "source",
            "hits",
            "positions",
            "random_positions",
            "seed",
            "save",
            "max_momentum_squared",
            "nucleon",
        ],
    ),
    ("quark_smearing", &["steps", "alpha", "link_steps", "link_alpha"]),
    ("violation", &["vectors", "seed"]),
    ("locality", &[]),
    ("spectrum", &[]),
    ("flow", &["time", "step"]),
    ("modes", &["count"]),
    ("checkpoint", &["interval", "wall_time"]),
    ("output", &["directory"]),
    (
        "analysis",
        &[
            "fit_range",
            "nucleon_fit_range",
            "bin",
            "lattice_spacing_fm",
            "cost_at_pion_mev",
            "cost_at_critical_mass",
        ],
    ),
    (
        "generate",
        &["beta", "configurations", "thermalization", "separation", "overrelaxation", "seed", "format"],
    ),
];

/// Refuses the first unknown section or key. This comes before any value is read, so that a misspelt
/// key is reported as such, and not as the absence of the right one.
pub(super) fn check(sections: &Entries) -> Checked<()> {
    sections.iter().try_for_each(|(name, node)| check_section(name, node))
}

pub(super) fn check_section(name: &str, node: &Node) -> Checked<()> {
    keys_of(name, &node.origin)?;
    let tables = match &node.value {
        Value::Null => return Ok(()),
        Value::List(tables) if name == "sign" && !tables.is_empty() => &tables[..],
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
        entries.iter().try_for_each(|(key, node)| check_key(name, key, &node.origin))?;
    }
    Ok(())
}

pub(super) fn check_key(section: &str, key: &str, origin: &Origin) -> Checked<()> {
    let keys = keys_of(section, origin)?;
    if keys.contains(&key) {
        return Ok(());
    }
    let here = nearest(key, keys.iter().copied());
    let hint = match (homes(key), here, nearest(key, all_keys())) {
        (Some(homes), None, _) => homes,
        (Some(homes), Some(here), _) => format!("did you mean {here}? Otherwise {homes}"),
        (None, Some(here), _) => format!("did you mean {here}?"),
        (None, None, Some(other)) => format!("did you mean {other}? {}", homes(other).unwrap_or_default()),
        (None, None, None) if keys.is_empty() => format!("[{section}] has no keys"),
        (None, None, None) => format!("[{section}] has {}", keys.join(", ")),
    };
    Err(Fault::new(origin, &format!("{section}.{}", excerpt(key)), format!("unknown key; {hint}")))
}

fn keys_of(section: &str, origin: &Origin) -> Checked<&'static [&'static str]> {
    if let Some((_, keys)) = SCHEMA.iter().find(|(name, _)| *name == section) {
        return Ok(keys);
    }
    let names = || SCHEMA.iter().map(|(name, _)| *name);
    let cause = match (homes(section), nearest(section, names())) {
        (Some(homes), _) => format!("unknown key outside a section; {homes}"),
        (None, Some(name)) => format!("unknown section; did you mean [{name}]?"),
        (None, None) => {
            format!("unknown section or key; the sections are {}", names().collect::<Vec<_>>().join(", "))
        }
    };
    Err(Fault::new(origin, &excerpt(section), cause))
}

fn all_keys() -> impl Iterator<Item = &'static str> {
    SCHEMA.iter().flat_map(|(_, keys)| keys.iter().copied())
}

/// The sections that do have this key, as a sentence.
fn homes(key: &str) -> Option<String> {
    let homes = SCHEMA.iter().filter(|(_, keys)| keys.contains(&key));
    let homes: Vec<String> = homes.map(|(name, _)| format!("[{name}], as {name}.{key}")).collect();
    (!homes.is_empty()).then(|| format!("it belongs in {}", homes.join(", or in ")))
}

/// A name without its letter case and separators.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).flat_map(char::to_lowercase).collect()
}

/// The most similar name, if any is similar. An abbreviation counts as similar, and so does a longer form.
pub fn nearest<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = plain(&excerpt(word));
    let similarity = |name: &str| {
        let name = plain(name);
        let contained = word.len() >= 3 && (name.contains(&word) || word.contains(&name));
        let shared_start = word.chars().zip(name.chars()).take_while(|(a, b)| a == b).count();
        let bonus = if contained || shared_start >= 3 { 0.4 } else { 0.0 };
        strsim::normalized_damerau_levenshtein(&word, &name) + bonus
    };
    let scored = names.map(|name| (similarity(name), name)).filter(|(score, _)| *score >= 0.55);
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

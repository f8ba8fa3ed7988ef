//! The description of a gauge file, for which all of it is read and verified.

use std::path::Path;

use klover_campaign::human;
use klover_formats::gauge::{Check, Configuration};
use serde_json::json;

pub fn describe(path: &Path, field: &Configuration, json: bool) -> String {
    if json { format!("{:#}\n", as_json(path, field)) } else { as_text(path, field) }
}

fn time_boundary(field: &Configuration) -> &'static str {
    if field.open_boundary { "open" } else { "periodic" }
}

fn as_json(path: &Path, field: &Configuration) -> serde_json::Value {
    let check = |Check { name, stored, computed, passed, .. }: &Check| json!({"name": name, "stored": stored, "computed": computed, "verified": passed});
    json!({
        "file": path.to_string_lossy(),
        "format": field.header.format.name(),
        "dims": field.header.dims,
        "precision": field.header.precision,
        "time_boundary": time_boundary(field),
        "plaquette": field.plaquette,
        "gauge_checksum": field.checksum,
        "checksums": field.checks.iter().map(check).collect::<Vec<_>>(),
        "warnings": field.warnings,
    })
}

fn as_text(path: &Path, field: &Configuration) -> String {
    let mut rows = vec![
        ("file", human::printable(&path.to_string_lossy())),
        ("format", format!("{} ({})", field.header.format, field.header.storage())),
        ("dims", format!("{:?}", field.header.dims)),
        ("time_boundary", time_boundary(field).into()),
        ("plaquette", format!("{:.15}", field.plaquette)),
        ("gauge_checksum", field.checksum.clone()),
    ];
    rows.extend(field.checks.iter().map(|check| ("check", human::printable(&check.to_string()))));
    if field.checks.is_empty() {
        rows.push(("check", "none: the file carries no checksum and no plaquette".into()));
    }
    rows.iter().map(|(name, value)| format!("{name:<16}{value}\n")).collect()
}

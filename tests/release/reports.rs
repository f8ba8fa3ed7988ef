//! What scripts read from `export`, `analyze`, `info` and `check`.

use std::fs;
use std::mem::discriminant;

use serde_json::Value;

use super::{assert_extends, copy_of, entries, pinned};
use crate::analyze::rows;

/// Scripts that count columns rely on their places, so new columns go after the release's.
#[track_caller]
fn assert_keeps_columns(new: &str, old: &str, table: &str) {
    let [new, old] = [new, old].map(|text| Vec::from_iter(text.lines().next().unwrap().split(',')));
    assert!(new.starts_with(&old), "{table} has the columns\n{new:?}\nand had\n{old:?}");
}

#[test]
fn export_prints_the_releases_results_as_the_release_did() {
    let sandbox = copy_of("release");
    for (line, old) in entries(&pinned("exports")) {
        let new = sandbox.klover(line).run().succeeds();
        if line.ends_with("json") {
            assert_extends(&new.json(), old, line, &|_, new, old| new == old);
        } else if line.ends_with("qpb") {
            assert_eq!(new.stdout, old.as_str().unwrap(), "{line}");
        } else {
            let old = old.as_str().unwrap();
            assert_keeps_columns(&new.stdout, old, line);
            let [new, old] = [&new.stdout, old].map(|text| serde_json::to_value(rows(text)).unwrap());
            assert_extends(&new, &old, line, &|_, new, old| new == old);
        }
    }
}

#[test]
fn each_table_of_analyze_keeps_its_columns() {
    let sandbox = copy_of("release");
    for line in pinned("study").as_array().unwrap() {
        sandbox.klover(line.as_str().unwrap()).arg("--threads=1").run().succeeds();
    }
    sandbox.klover("analyze study").run().succeeds();
    for (table, old) in entries(&pinned("tables")) {
        let new = fs::read_to_string(sandbox.path("study/analysis").join(table));
        assert_keeps_columns(&new.expect(table), old.as_str().unwrap(), table);
    }
}

#[test]
fn info_and_check_keep_their_keys_and_their_counts() {
    /// Estimates, sums of costs and messages, which later versions may improve.
    const FREE: [&str; 7] =
        ["memory", "disk", "core_hours", "kernel_applications", "message", "eigensolver", "has_checkpoint"];
    let agree = |path: &str, new: &Value, old: &Value| {
        let key = path.rsplit('.').next().unwrap();
        if FREE.iter().any(|word| key.contains(word)) {
            return old.is_null() || discriminant(new) == discriminant(old);
        }
        // Sums over the lattice differ in their last digits between processors.
        let number = |value: &Value| value.as_f64().or_else(|| value.as_str()?.parse().ok());
        match number(new).zip(number(old)) {
            Some((new, old)) => (new - old).abs() <= 1e-12 * old.abs(),
            None => new == old,
        }
    };
    let sandbox = copy_of("release");
    for (line, old) in entries(&pinned("summaries")) {
        assert_extends(&sandbox.klover(line).run().succeeds().json(), old, line, &agree);
    }
}

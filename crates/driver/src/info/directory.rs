//! `klover info DIR`: what is done, left and failed, and what it has cost.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Display, Write};
use std::path::Path;

use klover_campaign::{Result, human};
use serde_json::json;

use crate::campaign::{Cost, Survey};
use crate::stdout;

/// The text names this many entries of a list; `--json` has all.
const LISTED: usize = 20;

pub fn run(directory: &Path, json: bool) -> Result<()> {
    let survey = Survey::of(directory)?;
    let (mut kinds, mut fields, mut spent) =
        (BTreeMap::<_, usize>::new(), BTreeSet::new(), survey.unfinished);
    for (_, record) in &survey.results {
        *kinds.entry(record.text("measurement").unwrap_or("unknown")).or_default() += 1;
        fields.insert(record.text("gauge_checksum"));
        spent = spent + Cost::of(record);
    }
    let (done, left, failed) = (survey.results.len(), survey.left.len(), survey.failed.len());
    if json {
        let unreadable: Vec<_> = survey.unreadable.iter().map(ToString::to_string).collect();
        let summary = json!({
            "directory": directory.to_string_lossy(),
            "done": done, "left": left, "failed": failed,
            "measurements": kinds, "fields": fields.len(),
            "core_hours": spent.core_hours, "setup_core_hours": spent.setup_core_hours,
            "unfinished_core_hours": survey.unfinished.total_core_hours(),
            "kernel_applications": spent.kernel_applications,
            "work_left": survey.left, "failures": survey.failed, "unreadable": unreadable,
        });
        return stdout::print(format!("{summary:#}\n"));
    }
    let kinds: String = kinds.iter().map(|(kind, count)| format!("\n  {count} × {kind}")).collect();
    let mut text = format!("directory: {}\n", directory.display());
    let _ = writeln!(text, "done: {done}, on {} gauge field(s){kinds}", fields.len());
    list(&mut text, "left", &survey.left);
    list(&mut text, "failed", &survey.failed);
    if !survey.unreadable.is_empty() {
        list(&mut text, "unreadable", &survey.unreadable);
    }
    let hours = |hours: f64| {
        if hours == 0.0 || hours >= 0.1 { format!("{hours:.2}") } else { format!("{hours:.2e}") }
    };
    let [all, setup, unfinished] =
        [spent.total_core_hours(), spent.setup_core_hours, survey.unfinished.total_core_hours()].map(hours);
    let _ = writeln!(text, "core-hours: {all} (set-up {setup}, unfinished work {unfinished})");
    let _ = writeln!(text, "kernel applications: {}", spent.kernel_applications);
    stdout::print(human::printable(&text))
}

fn list(text: &mut String, title: &str, entries: &[impl Display]) {
    let _ = writeln!(text, "{title}: {}", entries.len());
    for entry in entries.iter().take(LISTED) {
        let _ = writeln!(text, "  {entry}");
    }
    if entries.len() > LISTED {
        let _ = writeln!(text, "  and {} more, which --json lists", entries.len() - LISTED);
    }
}

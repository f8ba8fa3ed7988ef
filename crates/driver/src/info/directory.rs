//! A directory's work: what is done, left and failed, and what it has cost.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Display, Write};
use std::path::Path;

use klover_campaign::{Cost, Failure, Left, Result, Verify, human};
use klover_formats::gauge;
use serde::Serialize;

use crate::gauge_fields;
use crate::generate::ensemble::Ensemble;
use crate::results::state::State;

/// The text names this many entries of a list; `--json` has all.
const LISTED: usize = 20;

/// Its fields are the keys of `--json`.
#[derive(Default, Serialize)]
pub struct Summary {
    directory: String,
    done: usize,
    left: usize,
    failed: usize,
    measurements: BTreeMap<String, usize>,
    fields: usize,
    core_hours: f64,
    setup_core_hours: f64,
    total_core_hours: f64,
    /// The part of the total that has given no result yet.
    unfinished_core_hours: f64,
    /// Those of the set-up included.
    kernel_applications: u64,
    work_left: Vec<Left>,
    failures: Vec<Failure>,
    pub unreadable: Vec<String>,
}

impl Summary {
    /// With `list_all`, it lists every task that is left, and otherwise what the text has room for.
    pub fn of(directory: &Path, verify: Verify, list_all: bool) -> Result<Self> {
        let mut summary =
            Self::of_results(State::of(directory, verify, if list_all { usize::MAX } else { LISTED })?);
        summary.directory = directory.to_string_lossy().into();
        if let Some(ensemble) = Ensemble::found_in(directory) {
            summary.add_ensemble(&ensemble, verify);
        }
        Ok(summary)
    }

    fn of_results(State { survey, outstanding, bad_gauge_files, .. }: State) -> Self {
        let mut measurements = BTreeMap::new();
        let mut spent = outstanding.cost;
        for result in &survey.results {
            *measurements
                .entry(result.record.text("measurement").unwrap_or("unknown").into())
                .or_default() += 1;
            spent = spent + Cost::of(&result.record);
        }
        // The results have the core-hours of a search for exact modes as set-up, but not its applications.
        let searches: u64 =
            survey.shared.iter().map(|file| Cost::of(&file.record).total_kernel_applications()).sum();
        let unreadable = survey.unreadable.iter().map(ToString::to_string);
        Self {
            directory: String::new(),
            done: survey.results.len(),
            left: outstanding.count_left(),
            failed: outstanding.failed.len(),
            measurements,
            fields: BTreeSet::from_iter(survey.results.iter().map(|result| result.text("gauge_checksum")))
                .len(),
            core_hours: spent.core_hours,
            setup_core_hours: spent.setup_core_hours,
            total_core_hours: spent.total_core_hours(),
            unfinished_core_hours: outstanding.cost.total_core_hours(),
            kernel_applications: spent.total_kernel_applications() + searches,
            work_left: outstanding.left.into_iter().flat_map(|field| field.listed).collect(),
            failures: outstanding.failed,
            unreadable: unreadable.chain(bad_gauge_files.iter().map(ToString::to_string)).collect(),
        }
    }

    /// Each configuration counts as a result, on a field of its own.
    fn add_ensemble(&mut self, ensemble: &Ensemble, verify: Verify) {
        let options = ensemble.options();
        let mut made = 0;
        let mut has_checkpoint = ensemble.checkpoint().exists();
        for number in 1..=ensemble.configurations {
            let path = ensemble.configuration(number);
            if gauge::probe(&path, &options).is_err() {
                let gauge_file = path.display().to_string();
                let has_checkpoint = std::mem::take(&mut has_checkpoint);
                self.work_left.push(Left {
                    gauge_file,
                    work: format!("configuration {number}"),
                    has_checkpoint,
                });
                continue;
            }
            made += 1;
            if verify == Verify::Everything {
                self.unreadable
                    .extend(gauge_fields::read_alone(&path, &options).err().map(|error| error.to_string()));
            }
        }
        self.done += made;
        self.left += ensemble.configurations - made;
        self.fields = self.fields.max(made);
        self.measurements.insert("configuration".into(), made);
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }

    pub fn text(&self) -> String {
        let kinds: String =
            self.measurements.iter().map(|(kind, count)| format!("\n  {count} × {kind}")).collect();
        let mut text = format!("directory: {}\n", self.directory);
        let _ = writeln!(text, "done: {}, on {} gauge field(s){kinds}", self.done, self.fields);
        list(&mut text, "left", self.left, &self.work_left);
        list(&mut text, "failed", self.failed, &self.failures);
        if !self.unreadable.is_empty() {
            list(&mut text, "unreadable", self.unreadable.len(), &self.unreadable);
        }
        let _ = writeln!(
            text,
            "core-hours: {}, and {} of set-up; {} in all, of which {} for unfinished work",
            hours(self.core_hours),
            hours(self.setup_core_hours),
            hours(self.total_core_hours),
            hours(self.unfinished_core_hours)
        );
        let _ = writeln!(text, "kernel applications: {}", self.kernel_applications);
        human::printable(&text)
    }
}

fn hours(hours: f64) -> String {
    if hours == 0.0 || hours >= 1.0 { format!("{hours:.2}") } else { format!("{hours:.2e}") }
}

/// The first of `count` entries.
fn list(text: &mut String, title: &str, count: usize, entries: &[impl Display]) {
    let _ = writeln!(text, "{title}: {count}");
    for entry in entries.iter().take(LISTED) {
        let _ = writeln!(text, "  {entry}");
    }
    if count > LISTED {
        let _ = writeln!(text, "  and {} more, which --json lists", count - LISTED);
    }
}

//! What an output directory holds: results, failures, and what its inputs still ask for.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use klover_campaign::{Error, Exit, Result};
use klover_formats::{ErrorKind, Record, Stored};
use serde::{Deserialize, Serialize};

use super::directory::{FAILURES, PLANS};
use super::{CHECKPOINT, Cost, Field, Parameters, RESULT, Task, note};
use crate::input::{Document, RunInput};

/// A gauge file that could not be used, or a task that gave no result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub gauge_file: String,
    /// The task's words; none for the file itself.
    pub work: Option<String>,
    pub parameters: Option<Parameters>,
    pub message: String,
    pub residual: Option<f64>,
    /// Of all attempts so far.
    pub cost: Cost,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(work) = &self.work else { return f.write_str(&self.message) };
        let (hours, applications) = (self.cost.total_core_hours(), self.cost.kernel_applications);
        write!(f, "{}: {work}: {}", self.gauge_file, self.message)?;
        write!(f, " (cost: {hours:.2e} core-hours, {applications} kernel applications)")
    }
}

/// A task that has neither a result nor a failure.
#[derive(Clone, Debug, Serialize)]
pub struct Left {
    pub gauge_file: String,
    pub work: String,
    pub has_checkpoint: bool,
}

impl fmt::Display for Left {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let begun = if self.has_checkpoint { " (has a checkpoint)" } else { "" };
        write!(f, "{}: {}{begun}", self.gauge_file, self.work)
    }
}

/// The state of an output directory, and of any below it. No gauge file is read.
#[derive(Default)]
pub struct Survey {
    /// Without their lattice data. Repeats are all there.
    pub results: Vec<(PathBuf, Record)>,
    pub unreadable: Vec<klover_formats::Error>,
    /// Those that an input still asks for.
    pub failed: Vec<Failure>,
    pub left: Vec<Left>,
    /// What checkpoints and failures have cost.
    pub unfinished: Cost,
}

/// A task, on the gauge file that goes with it.
type Key = (String, String);

fn key(measurement: &str, parameters: &Parameters) -> Key {
    (measurement.into(), parameters.identity_on_any_lattice())
}

impl Survey {
    pub fn of(directory: &Path) -> Result<Self> {
        let (mut survey, mut files) = (Self::default(), Vec::new());
        collect_files(directory, &mut files, &mut HashSet::new())
            .map_err(|error| error.with_exit(Exit::BadInput))?;
        let (mut plans, mut failures, mut checkpoints) = (Vec::new(), Vec::<Failure>::new(), Vec::new());
        for path in files {
            let is_in = |folder| path.parent().is_some_and(|parent| parent.ends_with(folder));
            match path.extension().and_then(|ending| ending.to_str()) {
                Some("json") if is_in(PLANS) => plans.extend(read_plan(&path)),
                Some("json") if is_in(FAILURES) => failures.extend(note::read(&path)),
                Some("h5") => match Stored::open_small(&path) {
                    Ok(stored) if stored.record.format == RESULT => {
                        survey.results.push((path, stored.record))
                    }
                    Ok(stored) if stored.record.format == CHECKPOINT => checkpoints.push(stored.record),
                    // A running job may have removed its checkpoint since the listing.
                    Err(error) if error.kind != ErrorKind::Foreign && path.exists() => {
                        survey.unreadable.push(error)
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        survey.compare(&plans, failures, &checkpoints);
        Ok(survey)
    }

    fn compare(&mut self, plans: &[RunInput], failures: Vec<Failure>, checkpoints: &[Record]) {
        let mut finished: HashMap<_, Vec<_>> = HashMap::new();
        for (_, record) in &self.results {
            if let (Some(file), Some(parameters)) = (record.text("gauge_file"), Parameters::of(record)) {
                let task = key(record.text("measurement").unwrap_or_default(), &parameters);
                finished.entry((Path::new(file).file_name(), task)).or_default().push((file, record));
            }
        }
        // A gauge file that was moved is known by its name, unless the old path is still in use.
        let is_done = |file: &str, task: &Key, parameters: &Parameters, in_use: &HashSet<String>| {
            let results = finished.get(&(Path::new(file).file_name(), task.clone())).into_iter().flatten();
            let mut results = results.filter(|(then, _)| *then == file || !in_use.contains(*then));
            results.any(|(_, record)| parameters.is_satisfied_by(record))
        };
        let mut spent = HashMap::new();
        for record in checkpoints {
            if let (Some(file), Some(parameters)) = (record.text("gauge_file"), Parameters::of(record)) {
                let is_search = !parameters.get("modes", "count").is_null();
                let task = key(if is_search { "modes" } else { "propagator" }, &parameters);
                // One that is kept for a pair of masses has its cost in a result.
                if !(parameters.is_solved_in(record) && is_done(file, &task, &parameters, &HashSet::new())) {
                    spent.insert((file.to_string(), Some(task)), Cost::of(record));
                }
            }
        }
        let begun: HashSet<_> = spent.keys().cloned().collect();
        let mut failed = HashMap::new();
        for failure in failures {
            let measurement = failure.work.iter().flat_map(|work| work.split(' ')).next().unwrap_or_default();
            let task = (
                failure.gauge_file.clone(),
                failure.parameters.as_ref().map(|asked| key(measurement, asked)),
            );
            // A checkpoint's cost includes that of the failures before it, and the reverse.
            let cost = spent.entry(task.clone()).or_default();
            if failure.cost.total_core_hours() > cost.total_core_hours() {
                *cost = failure.cost;
            }
            failed.insert(task, failure);
        }
        self.unfinished = spent.into_values().fold(Cost::default(), |sum, cost| sum + cost);
        let mut seen = HashSet::new();
        for plan in plans {
            let files: Vec<_> = Field::all(plan).iter().map(Field::to_string).collect();
            let in_use = files.iter().cloned().collect();
            let describe = |task: Task| {
                let parameters = Parameters::new(plan, &task, [0; 4]);
                (task.to_string(), key(task.measurement.name(), &parameters), parameters)
            };
            let tasks: Vec<_> = Task::all(plan).into_iter().map(describe).collect();
            for file in files {
                for (work, task, _) in
                    tasks.iter().filter(|(_, task, asked)| !is_done(&file, task, asked, &in_use))
                {
                    let (whole, one) = ((file.clone(), None), (file.clone(), Some(task.clone())));
                    let unit = if failed.contains_key(&whole) { whole } else { one };
                    match failed.get(&unit) {
                        _ if !seen.insert(unit.clone()) => {}
                        Some(failure) => self.failed.push(failure.clone()),
                        None => {
                            let has_checkpoint = begun.contains(&unit);
                            self.left.push(Left {
                                gauge_file: file.clone(),
                                work: work.clone(),
                                has_checkpoint,
                            });
                        }
                    }
                }
            }
        }
    }
}

fn read_plan(path: &Path) -> Option<RunInput> {
    let (text, name) = (note::read::<serde_json::Value>(path)?.to_string(), path.display().to_string());
    let input = Document::parse(&text, &name, Path::new("/"), &[]).and_then(|document| document.run());
    input.inspect_err(|error| tracing::warn!("what this input has left is unknown: {error}")).ok()
}

/// Follows links, but enters each folder once. Hidden files are half written.
fn collect_files(folder: &Path, files: &mut Vec<PathBuf>, entered: &mut HashSet<PathBuf>) -> Result<()> {
    if !entered.insert(folder.canonicalize().map_err(Error::cannot("read", folder))?) {
        return Ok(());
    }
    let entries = fs::read_dir(folder).map_err(Error::cannot("read", folder))?.flatten();
    let visible = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = visible.map(|entry| entry.path()).collect();
    paths.sort();
    for path in paths {
        if path.is_dir() { collect_files(&path, files, entered)? } else { files.push(path) }
    }
    Ok(())
}

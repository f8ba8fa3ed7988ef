//! What an output directory holds: results, checkpoints, failures, and the inputs that were run there.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use klover_formats::{ErrorKind, Record, Stored};

use crate::directory::{CHECKPOINTS, FAILURES, FIELDS, PLANS};
use crate::error::{Error, Exit, Result};
use crate::ledger::Ledger;
use crate::names::{CHECKPOINT, RESULT};
use crate::note;
use crate::parameters::{Parameters, Roles};
use crate::work::Failure;

/// One of klover's HDF5 files, without its lattice data.
pub struct File {
    pub path: PathBuf,
    /// Its `input` has moved to the field beside it.
    pub record: Record,
    /// Files that have the same one share it, since those of format version 1 may list a whole ensemble.
    pub input: Rc<str>,
    pub parameters: Option<Parameters>,
}

impl File {
    /// An attribute, or no text if it is absent.
    pub fn text(&self, name: &str) -> &str {
        self.record.text(name).unwrap_or_default()
    }
}

/// How much of each file is held against its checksums.
#[derive(Clone, Copy, PartialEq)]
pub enum Verify {
    AllButLatticeData,
    Everything,
}

/// The state of an output directory, and of any below it. No gauge file is read.
#[derive(Default)]
pub struct Survey {
    /// Repeats are all there.
    pub results: Vec<File>,
    pub checkpoints: Vec<File>,
    /// What results are made with, such as a kernel's low modes.
    pub shared: Vec<File>,
    pub unreadable: Vec<klover_formats::Error>,
    pub failures: Vec<Failure>,
    /// The latest input of each command line, with the file that holds it.
    pub plans: Vec<(PathBuf, serde_json::Value)>,
    pub ledger: Ledger,
}

impl Survey {
    pub fn of(directory: &Path, roles: &Roles, verify: Verify) -> Result<Self> {
        let mut paths = Vec::new();
        collect_files(directory, &mut paths, &mut HashSet::new())
            .map_err(|error| error.with_exit(Exit::BadInput))?;
        let mut survey = Self::default();
        let mut inputs = HashSet::<Rc<str>>::new();
        for path in paths {
            let is_in = |folder| path.parent().is_some_and(|parent| parent.ends_with(folder));
            match path.extension().and_then(|ending| ending.to_str()) {
                Some("json") if is_in(PLANS) => {
                    survey.plans.extend(note::read(&path).map(|plan| (path, plan)))
                }
                Some("json") if is_in(FAILURES) => survey.failures.extend(note::read(&path)),
                Some("log") if is_in(FIELDS) => survey.ledger.include(&path),
                Some("h5") => {
                    let Some(mut record) = survey.open(&path, verify) else { continue };
                    let text = std::mem::take(&mut record.input);
                    let input = inputs.get(text.as_str()).cloned().unwrap_or_else(|| text.into());
                    inputs.insert(input.clone());
                    let parameters = Parameters::of(&record, roles);
                    let files = match record.format.as_str() {
                        RESULT => &mut survey.results,
                        CHECKPOINT => &mut survey.checkpoints,
                        _ if parameters.is_some() => &mut survey.shared,
                        _ => continue,
                    };
                    files.push(File { path, record, input, parameters });
                }
                _ => {}
            }
        }
        Ok(survey)
    }

    fn open(&mut self, path: &Path, verify: Verify) -> Option<Record> {
        match if verify == Verify::Everything { Stored::open(path) } else { Stored::open_small(path) } {
            Ok(stored) => return Some(stored.record),
            // A running job may have removed its checkpoint since the listing.
            Err(error) if error.kind != ErrorKind::Foreign && path.exists() => self.unreadable.push(error),
            Err(_) => {}
        }
        None
    }

    /// The unreadable files but for checkpoints, whose loss costs time and no result.
    pub fn unreadable_results(&self) -> impl Iterator<Item = &klover_formats::Error> {
        let is_checkpoint = |path: &Path| path.parent().is_some_and(|folder| folder.ends_with(CHECKPOINTS));
        self.unreadable.iter().filter(move |error| !is_checkpoint(&error.path))
    }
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

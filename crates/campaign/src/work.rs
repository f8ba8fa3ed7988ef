//! One task on one field: its files, its running cost, and how it can end without a result.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use klover_formats::Record;
use serde::{Deserialize, Serialize};

use crate::cost::Cost;
use crate::error::Error;
use crate::folder::{Folder, Place};
use crate::parameters::Parameters;
use crate::values::Values;

/// What a task asks for, on any field of one lattice.
#[derive(Clone)]
pub struct Request {
    /// The attribute `measurement`.
    pub measurement: &'static str,
    /// A few words that tell it from its neighbours, in the log and in file names.
    pub words: String,
    /// Before klover has chosen anything.
    pub parameters: Parameters,
}

pub struct Work {
    pub request: Request,
    pub place: Place,
    /// That of the field's links.
    pub checksum: Rc<str>,
    earlier: Cell<Cost>,
    now: Cell<Cost>,
}

impl Work {
    pub fn new(request: Request, folder: &Rc<Folder>, checksum: &Rc<str>) -> Self {
        let place = folder.place(&request.words, &request.parameters.identity);
        Self { request, place, checksum: checksum.clone(), earlier: Cell::default(), now: Cell::default() }
    }

    /// Over all restarts.
    pub fn cost(&self) -> Cost {
        self.earlier.get() + self.now.get()
    }

    pub fn charge(&self, cost: Cost) {
        self.now.set(self.now.get() + cost);
    }

    /// Takes over what a checkpoint or a failure had cost. The later of the two includes the other.
    pub fn inherit(&self, cost: Cost) {
        if cost.total_core_hours() > self.earlier.get().total_core_hours() {
            self.earlier.set(cost);
        }
    }

    /// Whether a file with the `stored` parameters is this work's, whatever its name says.
    pub fn owns(&self, record: &Record, stored: &Parameters) -> bool {
        record.text("gauge_checksum") == Some(&self.checksum)
            && record.text("measurement").is_none_or(|name| name == self.request.measurement)
            && stored.identity == self.request.parameters.identity
    }
}

impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.request.words)
    }
}

/// Why a task gave no result.
#[derive(Clone, Debug)]
pub enum NoResult {
    /// The job was asked to stop.
    Stopped,
    /// This task failed, and the others go on.
    Failed { message: String, residual: Option<f64> },
    /// The job cannot go on.
    Fatal(Error),
}

impl NoResult {
    pub fn failed(message: impl ToString) -> Self {
        Self::Failed { message: message.to_string(), residual: None }
    }
}

impl From<Error> for NoResult {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<klover_fields::Halt> for NoResult {
    fn from(_: klover_fields::Halt) -> Self {
        Self::Stopped
    }
}

impl From<klover_fields::Failure> for NoResult {
    fn from(failure: klover_fields::Failure) -> Self {
        match failure {
            klover_fields::Failure::Stopped => Self::Stopped,
            klover_fields::Failure::NotConverged { residual, .. } => {
                // JSON has no infinity, and the note must stay readable.
                Self::Failed { message: failure.to_string(), residual: Some(residual.min(f64::MAX)) }
            }
            other => Self::failed(other),
        }
    }
}

/// The note of a gauge file that could not be used, or of a task that gave no result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Failure {
    pub gauge_file: String,
    /// The task's words; none for the file itself.
    pub work: Option<String>,
    pub parameters: Option<Values>,
    pub message: String,
    pub residual: Option<f64>,
    /// Of all attempts so far.
    pub cost: Cost,
}

impl Failure {
    /// The first of a task's words.
    pub fn measurement(&self) -> Option<&str> {
        self.work.as_ref()?.split(' ').next()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(work) = &self.work else { return f.write_str(&self.message) };
        let hours = self.cost.total_core_hours();
        let applications = self.cost.total_kernel_applications();
        write!(f, "{}: {work}: {}", self.gauge_file, self.message)?;
        write!(f, " (cost: {hours:.2e} core-hours, {applications} kernel applications)")
    }
}

//! One task on one field: its files, its running cost, and how it can end without a result.

use std::cell::Cell;
use std::time::Instant;

use klover_campaign::Error;
use klover_kernels::Kernel;

use super::job::Job;
use crate::campaign::{Cost, Parameters, Place, Source, Task};

pub struct Work<'a> {
    pub task: &'a Task,
    /// As asked for, before any order or interval is chosen.
    pub parameters: Parameters,
    pub place: Place,
    /// The checksum of the field's links.
    pub checksum: String,
    /// Whether another job had it in hand.
    pub is_held: Cell<bool>,
    /// Whether a pair of masses waits for its propagator.
    pub is_awaited: Cell<bool>,
    /// The field's folder and lattice.
    field: (String, [usize; 4]),
    /// The source's, if it has one.
    position: Option<[usize; 4]>,
    earlier: Cell<Cost>,
    now: Cell<Cost>,
}

impl<'a> Work<'a> {
    pub fn new(job: &Job, task: &'a Task, folder: &str, checksum: &str, dims: [usize; 4]) -> Self {
        let mut parameters = Parameters::new(job.input, task, dims);
        let source = task.measurement.source().zip(job.input.propagator.as_ref());
        let position = source.map(|(source, wanted)| source.position(wanted, checksum, dims));
        position.into_iter().for_each(|position| parameters.locate(position));
        let place = job.directory.place(folder, checksum, task, &parameters);
        let (checksum, field) = (checksum.into(), (folder.into(), dims));
        let (is_held, is_awaited, earlier, now) = Default::default();
        Self { task, parameters, place, checksum, is_held, is_awaited, field, position, earlier, now }
    }

    /// Another task on the same field.
    pub fn beside<'t>(&self, job: &Job, task: &'t Task) -> Work<'t> {
        Work::new(job, task, &self.field.0, &self.checksum, self.field.1)
    }

    /// The source of a propagator or a pair, and its position on this field.
    pub fn source(&self) -> (Source, [usize; 4]) {
        self.task.measurement.source().zip(self.position).expect("propagators and pairs have a source")
    }

    /// Whether its checkpoint must outlast its result.
    pub fn keeps_checkpoint(&self) -> bool {
        self.is_awaited.get() && !self.parameters.saves()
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
}

/// Divides a cost equally among the works that gain from it.
pub fn share(works: &[Work], cost: Cost) {
    works.iter().enumerate().for_each(|(part, work)| work.charge(cost.share(part, works.len())));
}

/// Counts time and kernel applications, lap by lap.
pub struct Meter<'a> {
    cores: usize,
    kernel: Option<&'a Kernel>,
    last: Cell<(Instant, u64)>,
}

impl<'a> Meter<'a> {
    pub fn start(cores: usize, kernel: Option<&'a Kernel>) -> Self {
        Self { cores, kernel, last: Cell::new((Instant::now(), kernel.map_or(0, Kernel::applications))) }
    }

    /// The cost since the last lap.
    pub fn lap(&self) -> Cost {
        let applications = self.kernel.map_or(0, Kernel::applications);
        let (then, before) = self.last.replace((Instant::now(), applications));
        Cost::new(then.elapsed().as_secs_f64(), self.cores, applications - before)
    }
}

/// Why a task gave no result.
#[derive(Clone)]
pub enum Setback {
    /// The job was asked to stop.
    Stopped,
    /// This task failed, and the others go on.
    Failed { message: String, residual: Option<f64> },
    /// The job cannot go on.
    Fatal(Error),
}

impl Setback {
    pub fn failed(message: impl ToString) -> Self {
        Self::Failed { message: message.to_string(), residual: None }
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<klover_fields::Failure> for Setback {
    fn from(failure: klover_fields::Failure) -> Self {
        match failure {
            klover_fields::Failure::Stopped => Self::Stopped,
            klover_fields::Failure::NotConverged { residual, .. } => {
                Self::Failed { message: failure.to_string(), residual: Some(residual) }
            }
            other => Self::failed(other),
        }
    }
}

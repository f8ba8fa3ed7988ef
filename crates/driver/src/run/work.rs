//! One task on one field: its files, its running cost, and how it can end without a result.

use std::cell::Cell;
use std::time::Instant;

use klover_kernels::Kernel;

use crate::campaign::{Cost, Parameters, Place, Task};
use crate::error::Error;

pub struct Work<'a> {
    pub task: &'a Task,
    /// As asked for, before any order or interval is chosen.
    pub parameters: Parameters,
    pub place: Place,
    /// The checksum of the field's links.
    pub checksum: String,
    /// Whether another job had it in hand.
    pub is_held: Cell<bool>,
    earlier: Cell<Cost>,
    now: Cell<Cost>,
}

impl<'a> Work<'a> {
    pub fn new(task: &'a Task, parameters: Parameters, place: Place, checksum: &str) -> Self {
        let (is_held, earlier, now) = Default::default();
        Self { task, parameters, place, checksum: checksum.into(), is_held, earlier, now }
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

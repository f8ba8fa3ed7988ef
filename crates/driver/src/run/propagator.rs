//! One propagator: its solves, with progress and checkpoints, and its correlators.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::Instant;

use klover_campaign::Result;
use klover_fields::{C64, Failure, Halt, Pulse, Spinors};
use klover_overlap::{Inverter, Tuning};
use klover_physics::Propagator;
use klover_solvers::Monitor;

use super::checkpoint::{SLOW_DISK, Sources, dataset, flatten, pause, stopped, store_tuning};
use super::field::Visit;
use super::operator::Operator;
use super::preflight::PROPAGATOR_SITE_BYTES;
use super::work::{Meter, Setback, Work};
use crate::campaign::{CHECKPOINT, Parameters};

impl Visit<'_> {
    pub fn propagator(
        &self,
        operator: &Operator,
        inverter: &mut Inverter,
        work: &Work,
        mass: f64,
        seed: Option<PathBuf>,
    ) -> Result<(), Setback> {
        let (meter, parameters) = (self.meter(operator.stage), operator.parameters(work));
        let (stop, width) = (&self.job.session.stop, self.size.width);
        let bytes = PROPAGATOR_SITE_BYTES * self.size.layout.global_volume() as u64;
        if parameters.saves() || work.keeps_checkpoint() {
            self.require_disk("a propagator", bytes)?;
        }
        stop.reserve(bytes as f64 / SLOW_DISK);
        let mut propagator = Propagator::zeros(&self.space, width);
        let mut sources = self.resume(work, &parameters, seed.as_deref(), &mut propagator)?;
        let due = Cell::new(stop.clock_now() + pause(self.job.input.checkpoint.interval, 0.0));
        let has_head_start = Cell::new(sources.has_head_start());
        let tuning = inverter.tuning();
        let solve = Solve {
            visit: self,
            operator,
            work,
            parameters: &parameters,
            tuning,
            meter,
            due,
            has_head_start,
        };
        let kernel = operator.stage.kernel;
        let (start, busy) = (Instant::now(), kernel.busy());
        for block in 0..propagator.blocks.len() {
            if Propagator::members(block, width).all(|(source, _)| sources.residuals[source].is_finite()) {
                continue;
            }
            Propagator::members(block, width)
                .for_each(|(source, _)| sources.residuals[source] = f64::INFINITY);
            let (before, rest) = propagator.blocks.split_at_mut(block);
            let (solution, after) = rest.split_first_mut().expect("the block is among them");
            let watch =
                Watch { solve: &solve, sources: &sources, others: (before, after), iteration: Cell::new(0) };
            let source = self.source(work, block).map_err(|halt| watch.give_up(halt.into(), solution))?;
            let solved = inverter
                .solve(mass, &source, solution, &watch)
                .map_err(|failure| watch.give_up(failure, solution))?;
            for (source, index) in Propagator::members(block, width) {
                sources.residuals[source] = solved.residuals[index];
                sources.iterations[source] += solved.iterations as i64;
            }
        }
        let in_stencil = (kernel.busy() - busy).div_duration_f64(start.elapsed());
        solve.finish(&propagator, &sources, in_stencil)
    }
}

/// What the blocks of one propagator have in common.
struct Solve<'a> {
    visit: &'a Visit<'a>,
    operator: &'a Operator<'a>,
    work: &'a Work<'a>,
    parameters: &'a Parameters,
    tuning: Option<Tuning>,
    meter: Meter<'a>,
    /// The job's clock for the next checkpoint.
    due: Cell<f64>,
    /// Until the first step of a solve that did not start from zero.
    has_head_start: Cell<bool>,
}

impl Solve<'_> {
    fn save(&self, sources: &Sources, values: &dyn Fn(usize, usize, &mut [C64])) -> Result<()> {
        self.work.charge(self.meter.lap());
        let mut record = self.visit.record(
            CHECKPOINT,
            "checkpoint",
            self.work,
            self.parameters,
            Some(self.operator.stage),
        );
        sources.store(&mut record);
        self.tuning.iter().for_each(|tuning| store_tuning(tuning, &mut record));
        let (job, before) = (self.visit.job, self.visit.job.session.stop.clock_now());
        let written = self.visit.write_checkpoint(self.work, record, dataset(values));
        let now = job.session.stop.clock_now();
        self.due.set(now + pause(job.input.checkpoint.interval, now - before));
        written
    }

    fn finish(&self, propagator: &Propagator, sources: &Sources, in_stencil: f64) -> Result<(), Setback> {
        let (visit, work) = (self.visit, self.work);
        let values = |source, site, values: &mut [C64]| flatten(propagator.get(site, source), values);
        let mut record = self.operator.result(visit, work);
        match visit.contract(work, propagator, &mut record) {
            Err(Setback::Stopped) => return Err(stopped(self.save(sources, &values))),
            contracted => contracted?,
        }
        if work.keeps_checkpoint()
            && let Err(error) = self.save(sources, &values)
        {
            tracing::warn!("cannot keep the propagator for its pairs of masses: {error}");
        }
        work.charge(self.meter.lap());
        sources.store(&mut record);
        record.set("sources_at_once", visit.size.width);
        let saved = Vec::from_iter(self.parameters.saves().then(|| dataset(&values)));
        let residual = sources.residuals.into_iter().fold(0.0, f64::max);
        let iterations = sources.iterations.into_iter().fold(0, i64::max);
        let outcome = format!(
            "residual {residual:.1e} after {iterations} iterations, {:.0}% in the stencil",
            100.0 * in_stencil
        );
        if residual > 100.0 * visit.job.input.solver.tolerance {
            tracing::warn!(
                "{}: {}: criterion = \"normal\" is met, but the true residual is {residual:.1e}",
                visit.field.name(),
                work.task
            );
        }
        // If the result cannot be written, a checkpoint may still keep the solve.
        visit.finish(work, record, &saved, &outcome).inspect_err(|_| drop(self.save(sources, &values)))
    }
}

/// The monitor of one block's solve.
struct Watch<'a> {
    solve: &'a Solve<'a>,
    sources: &'a Sources,
    /// The blocks before and after this one.
    others: (&'a [Spinors<f64>], &'a [Spinors<f64>]),
    iteration: Cell<usize>,
}

impl Watch<'_> {
    fn save(&self, solution: &Spinors<f64>) -> Result<()> {
        let ((before, after), width) = (self.others, solution.width());
        let blocks: Vec<_> = before.iter().chain([solution]).chain(after).collect();
        let mut sources = self.sources.clone();
        Propagator::members(before.len(), width)
            .for_each(|(source, _)| sources.iterations[source] += self.iteration.get() as i64);
        self.solve.save(&sources, &|source, site, values| {
            let (block, index) = Propagator::place(source, width);
            flatten(blocks[block].get(site, index), values);
        })
    }

    /// Keeps what is worth keeping of a solve that has ended early.
    fn give_up(&self, failure: Failure, solution: &Spinors<f64>) -> Setback {
        self.solve.work.charge(self.solve.meter.lap());
        match failure {
            Failure::Stopped => return stopped(self.save(solution)),
            // A higher max_iterations can go on from here.
            Failure::NotConverged { residual, .. } if residual < 1.0 => self.checkpoint(solution),
            _ => {}
        }
        failure.into()
    }
}

impl Pulse for Watch<'_> {
    fn check(&self) -> Result<(), Halt> {
        self.solve.visit.job.session.stop.check()
    }
}

impl Monitor for Watch<'_> {
    fn step(&self, iteration: usize, residual: f64) -> bool {
        let (Solve { visit, work, due, has_head_start, .. }, (before, after)) = (self.solve, self.others);
        let input = visit.job.input;
        self.iteration.set(iteration);
        // The residual falls about exponentially.
        let part = if residual < 1.0 { (residual.ln() / input.solver.tolerance.ln()).min(1.0) } else { 0.0 };
        let part = (before.len() as f64 + part) / (before.len() + 1 + after.len()) as f64;
        if has_head_start.take() {
            visit.job.progress.skip(part);
        }
        visit.job.show(part, || {
            format!("{}: {}: iteration {iteration}, residual {residual:.1e}", visit.field.name(), work.task)
        });
        visit.job.session.stop.clock() >= due.get()
    }

    fn checkpoint(&self, solution: &Spinors<f64>) {
        if let Err(error) = self.save(solution) {
            tracing::warn!("cannot write a checkpoint, and will go on without it: {error}");
        }
    }
}

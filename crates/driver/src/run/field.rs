//! The work on one gauge field. Links are smeared once for all kernels, a kernel is built and its
//! low modes are found once for all operators, and an inverter once for all masses and sources.

use std::rc::Rc;
use std::sync::Arc;

use klover_campaign::{Error, Result, human};
use klover_domain::Domain;
use klover_fields::{Links, Space};
use klover_formats::gauge;
use klover_kernels::Kernel;
use klover_overlap::ExactModes;
use klover_physics::Gaussian;

use super::job::Job;
use super::numerics;
use super::operator::Operator;
use super::preflight::{self, Size};
use super::work::{Meter, Setback, Work, share};
use crate::campaign::{Field, Measurement, Task};
use crate::input::Action;

/// A field that has been read, as its results describe it.
pub struct Visit<'a> {
    pub job: &'a Job<'a>,
    pub field: &'a Field,
    pub space: Arc<Space>,
    pub size: Size,
    /// The name of its folder in the output directory.
    pub folder: String,
    pub plaquette: f64,
    pub checksum_ignored: bool,
    /// The quark smearing, if any work has it.
    pub gaussian: Option<Gaussian>,
}

/// A kernel, and the plaquette of the links that it was made from.
pub struct Stage<'a> {
    pub kernel: &'a Kernel,
    pub plaquette_smeared: f64,
}

impl<'a> Job<'a> {
    /// Does the unfinished `tasks` on a field, and gives back those that another job has in hand.
    pub fn visit<'t>(
        &self,
        field: &Field,
        size: Size,
        tasks: impl IntoIterator<Item = &'t Task>,
    ) -> Result<Vec<Work<'t>>> {
        let (session, tasks) = (self.session, Vec::from_iter(tasks));
        session.stop.check_now()?;
        let (meter, dims, grid) =
            (Meter::start(session.cores(), None), size.layout.dims(), size.layout.grid());
        let domain = Domain::new(dims, Some(grid), session.comm.clone(), session.workers.clone())?;
        let (links, checksum, checksum_ignored) = match self.read(field, &domain) {
            Ok(read) => read,
            Err(error) => {
                return self.reject(field, &Error::bad_input(error), tasks.len()).map(|()| Vec::new());
            }
        };
        let folder = session.on_root(|| {
            let _ = std::fs::remove_file(self.directory.failure(field));
            Ok(self.directory.folder_of(field, &checksum, &self.fields))
        })?;
        let work = |task: &&'t Task| Work::new(self, task, &folder, &checksum, dims);
        let mut works = self.unfinished(tasks.iter().map(work).collect())?;
        let (plaquette, memory) = (links.plaquette(), human::bytes(size.bytes as u64));
        tracing::info!(
            plaquette,
            "{field}: plaquette {plaquette:.10}, lattice {dims:?}, grid {grid:?}, {memory} per rank, {} of {} \
             result(s) to compute",
            works.len(),
            tasks.len()
        );
        if !works.is_empty() {
            session.on_root(|| self.directory.prepare(&folder))?;
            self.begin()?;
            let gaussian = self.gaussian(field, &links, &mut works)?;
            share(&works, meter.lap().as_setup());
            let space = Space::new(domain, self.simd);
            let visit =
                Visit { job: self, field, space, size, folder, plaquette, checksum_ignored, gaussian };
            for (works, links) in with_links(&works, Rc::new(links), |task| task.smearing) {
                visit.with_smearing(links, works)?;
            }
        }
        works.retain(|work| work.is_held.get());
        Ok(works)
    }

    /// The links, their checksum, and whether they were read in spite of a mismatch.
    fn read(
        &self,
        field: &Field,
        domain: &Arc<Domain>,
    ) -> Result<(Links, String, bool), klover_formats::Error> {
        let links = match field {
            Field::Unit => Links::unit(domain),
            Field::Random { seed } => Links::random(domain, *seed),
            Field::File(path) => {
                let read = gauge::read(domain, path, &preflight::gauge_options(self.input))?;
                read.require_periodic(path)?;
                read.warnings.iter().for_each(|warning| tracing::warn!("{field}: {warning}"));
                let ignored = read.mismatch_ignored();
                return Ok((read.links, read.checksum, ignored));
            }
        };
        let checksum = gauge::checksum(&links);
        Ok((links, checksum, false))
    }
}

/// The runs of works that have the same `key`. The last gets the only handle to `links`, and so can free them.
fn with_links<'a, 't, K: PartialEq>(
    works: &'a [Work<'t>],
    links: Rc<Links>,
    key: impl Fn(&Task) -> K,
) -> impl Iterator<Item = (&'a [Work<'t>], Rc<Links>)> {
    let runs: Vec<_> = works.chunk_by(|a, b| key(a.task) == key(b.task)).collect();
    let handles = std::iter::repeat_n(links, runs.len());
    runs.into_iter().zip(handles)
}

impl Visit<'_> {
    fn with_smearing(&self, mut links: Rc<Links>, works: &[Work]) -> Result<()> {
        let meter = Meter::start(self.job.session.cores(), None);
        let mut plaquette_smeared = self.plaquette;
        if let Some(smearing) = works[0].task.smearing {
            links = match numerics::smear(&links, smearing) {
                Ok(smeared) => Rc::new(smeared),
                Err(setback) => return self.give_up(works, &setback),
            };
            plaquette_smeared = links.plaquette();
        }
        share(works, meter.lap().as_setup());
        for (works, links) in with_links(works, links, |task| task.kernel) {
            self.job.session.stop.check_now()?;
            let Some(choice) = works[0].task.kernel else {
                if let Measurement::Flow(wanted) = &works[0].task.measurement {
                    self.job.attempt(self.field, &works[0], |_| self.flow(&links, &works[0], wanted))?;
                }
                continue;
            };
            let meter = Meter::start(self.job.session.cores(), None);
            let kernel = numerics::kernel(&self.space, &links, choice);
            drop(links);
            share(works, meter.lap().as_setup());
            let stage = Stage { kernel: &kernel, plaquette_smeared };
            let modes = |work: &Work| work.task.action.and_then(Action::modes);
            let mut runs = works.chunk_by(|a, b| modes(a) == modes(b));
            let outcome = runs.try_for_each(|works| self.with_modes(&stage, modes(&works[0]), works));
            self.job.tally.borrow_mut().kernel_applications += kernel.applications();
            drop(kernel);
            self.space.release();
            outcome?;
        }
        Ok(())
    }

    fn with_modes(&self, stage: &Stage, wanted: Option<(f64, usize)>, works: &[Work]) -> Result<()> {
        let modes = match wanted.map(|(rho, count)| self.exact_modes(stage, works, rho, count)).transpose() {
            Ok(modes) => modes,
            Err(setback) => return self.give_up(works, &setback),
        };
        let spectrum = |work: &Work| {
            let rho = work.task.rho().expect("a spectrum has its rho");
            self.job.attempt(self.field, work, |_| self.spectrum(stage, work, rho))
        };
        works.chunk_by(|a, b| a.task.action == b.task.action).try_for_each(|works| {
            match works[0].task.action {
                Some(action) => self.with_action(stage, modes.as_ref(), action, works),
                None => works.iter().try_for_each(spectrum),
            }
        })
    }

    fn with_action(
        &self,
        stage: &Stage,
        modes: Option<&ExactModes>,
        action: Action,
        works: &[Work],
    ) -> Result<()> {
        let meter = self.meter(stage);
        let operator = Operator::choose(self, (stage, modes), &works[0], action);
        share(works, meter.lap().as_setup());
        let operator = match operator {
            Ok(operator) => operator,
            Err(setback) => return self.give_up(works, &setback),
        };
        let mut inverter = None;
        for (number, work) in works.iter().enumerate() {
            if let Measurement::MassPair { .. } = work.task.measurement {
                self.attempt_pair(&operator, work, &works[..number])?;
                continue;
            }
            self.job.attempt(self.field, work, |seed| match work.task.measurement {
                Measurement::Propagator { mass, .. } => {
                    let inverter = inverter.get_or_insert_with(|| {
                        let meter = self.meter(stage);
                        let inverter = operator.inverter(self, work);
                        share(&works[number..], meter.lap());
                        inverter
                    });
                    let inverter = inverter.as_mut().map_err(|setback| setback.clone())?;
                    self.propagator(&operator, inverter, work, mass, seed)
                }
                Measurement::Violation(ref wanted) => self.violation(&operator, work, wanted),
                Measurement::Modes(ref wanted) => self.modes(&operator, work, wanted.count),
                _ => self.locality(&operator, work),
            })?;
        }
        Ok(())
    }

    /// Ends works whose common set-up has failed.
    fn give_up(&self, works: &[Work], setback: &Setback) -> Result<()> {
        works.iter().try_for_each(|work| self.job.attempt(self.field, work, |_| Err(setback.clone())))
    }

    pub fn meter<'k>(&self, stage: &Stage<'k>) -> Meter<'k> {
        Meter::start(self.job.session.cores(), Some(stage.kernel))
    }
}

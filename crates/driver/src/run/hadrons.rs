//! The two ends of a propagator: the source that it starts from, and the correlators that it ends in.

use klover_campaign::Result;
use klover_fields::{Halt, Links, Spinors};
use klover_formats::Record;
use klover_physics::{Correlators, Gaussian, Propagator, mesons, nucleon, point_source};

use super::field::Visit;
use super::job::Job;
use super::work::{Setback, Work};
use crate::campaign::{Field, POINT_SINK, SMEARED_SINK, Source};
use crate::input::{self, TimeBoundary};

impl Job<'_> {
    /// The quark smearing on the unsmeared `links`, if any of the `works` needs it. If it fails, they fail and
    /// leave the list.
    pub fn gaussian(&self, field: &Field, links: &Links, works: &mut Vec<Work>) -> Result<Option<Gaussian>> {
        let is_smeared = |work: &Work| work.task.measurement.source().is_some_and(|source| source.steps > 0);
        let Some(wanted) = self.input.quark_smearing.as_ref().filter(|_| works.iter().any(is_smeared)) else {
            return Ok(None);
        };
        let made =
            Gaussian::new(links, wanted.alpha, (wanted.link_steps, wanted.link_alpha), &self.session.stop);
        if let Err(failure) = &made {
            for work in works.extract_if(.., |work| is_smeared(work)) {
                self.attempt(field, &work, |_| Err(failure.clone().into()))?;
            }
        }
        Ok(made.ok())
    }
}

impl Visit<'_> {
    fn wanted(&self) -> &input::Propagator {
        self.job.input.propagator.as_ref().expect("only [propagator] asks for sources")
    }

    /// The smearing of a source, if it has any.
    fn smearing_of(&self, source: Source) -> Option<&Gaussian> {
        (source.steps > 0).then(|| self.gaussian.as_ref().expect("it is made if any work needs it"))
    }

    /// One block of a work's right-hand sides.
    pub fn source(&self, work: &Work, block: usize) -> Result<Spinors<f64>, Halt> {
        let ((source, position), width) = (work.source(), self.size.width);
        let mut field = match source.hit {
            Some(hit) => {
                self.wanted().draws(&work.checksum).z4_source(&self.space, (position[3], hit), block, width)
            }
            None => point_source(&self.space, position, block, width),
        };
        if let Some(gaussian) = self.smearing_of(source) {
            gaussian.apply_on_slice(&mut field, position[3], source.steps, &self.job.session.stop)?;
        }
        Ok(field)
    }

    /// Adds the correlators of one mass to its `record`.
    pub fn contract(&self, work: &Work, quark: &Propagator, record: &mut Record) -> Result<(), Setback> {
        let (wanted, (source, position)) = (self.wanted(), work.source());
        let antiperiodic = self.job.input.operator.time_boundary == TimeBoundary::Antiperiodic;
        let correlators = |quark: &Propagator| {
            let mut all = mesons([quark; 2], position, wanted.max_momentum_squared);
            if wanted.nucleon {
                all.channels
                    .extend(nucleon(quark, position, wanted.max_momentum_squared, antiperiodic).channels);
            }
            all
        };
        store(record, POINT_SINK, correlators(quark))?;
        if let Some(gaussian) = self.smearing_of(source) {
            // The solution itself may yet be saved.
            let mut smeared = Propagator { blocks: quark.blocks.iter().map(Spinors::to).collect() };
            self.smear_sink(gaussian, source, &mut smeared)?;
            store(record, SMEARED_SINK, correlators(&smeared))?;
        }
        Ok(())
    }

    /// Adds the mesons of two masses to their `record`.
    pub fn contract_pair(
        &self,
        work: &Work,
        mut quarks: [Propagator; 2],
        record: &mut Record,
    ) -> Result<(), Setback> {
        let (largest, (source, position)) = (self.wanted().max_momentum_squared, work.source());
        store(record, POINT_SINK, mesons(quarks.each_ref(), position, largest))?;
        if let Some(gaussian) = self.smearing_of(source) {
            quarks.iter_mut().try_for_each(|quark| self.smear_sink(gaussian, source, quark))?;
            store(record, SMEARED_SINK, mesons(quarks.each_ref(), position, largest))?;
        }
        Ok(())
    }

    fn smear_sink(&self, gaussian: &Gaussian, source: Source, quark: &mut Propagator) -> Result<(), Setback> {
        let smear = |block| gaussian.apply(block, source.steps, &self.job.session.stop);
        quark.blocks.iter_mut().try_for_each(smear).map_err(|Halt| Setback::Stopped)
    }
}

fn store(record: &mut Record, sink: &str, correlators: Correlators) -> Result<(), Setback> {
    let momenta = correlators.momenta.len();
    let components = correlators.momenta.iter().flatten().map(|&p| i64::from(p));
    record.put("momenta", &[momenta, 3], components.collect::<Vec<_>>());
    for (channel, values) in correlators.channels {
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Setback::failed(format!("the correlator {channel} is not finite")));
        }
        record.put(&format!("{sink}/{channel}"), &[momenta, values.len() / momenta], values);
    }
    Ok(())
}

//! The operator of one action on one field. What klover chooses for it, an interval or an order, defines
//! it, so each choice is stored and every later job takes it from there.

use klover_formats::Record;
use klover_overlap::{Approximation, Inverter, Spectrum};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::field::{Stage, Visit};
use super::numerics;
use super::work::{Setback, Work};
use crate::campaign::{Measurement, Parameters, Task, note};
use crate::input::{Action, Form, MAX_CHEBYSHEV_TERMS, MAX_RATIONAL_ORDER, Order, Sign};

pub struct Operator<'a> {
    pub stage: &'a Stage<'a>,
    pub rho: f64,
    /// None for the bare kernel.
    pub approximation: Option<Approximation>,
    /// The order, and the interval if the kind has one.
    choices: Option<(usize, Option<[f64; 2]>)>,
    warning: Option<String>,
}

impl<'a> Operator<'a> {
    pub fn choose(visit: &Visit, stage: &'a Stage, work: &Work, action: Action) -> Result<Self, Setback> {
        let Action::Overlap { rho, sign } = action else {
            return Ok(Self { stage, rho: 1.0, approximation: None, choices: None, warning: None });
        };
        let (mut interval, mut warning) = (None, None);
        if let Sign::Chebyshev { interval: given, .. } | Sign::Zolotarev { interval: given, .. } = sign {
            let spectrum = visit.extremes(stage, work, rho)?;
            interval = Some(given.unwrap_or_else(|| spectrum.default_interval()));
            if let Some(given) = given.filter(|&given| !spectrum.lies_in(given)) {
                let Spectrum { min, max } = spectrum;
                let fact =
                    format!("the spectrum of X², [{min:.6e}, {max:.6e}], leaves sign.interval = {given:?}");
                if let Sign::Chebyshev { .. } = sign {
                    let advice =
                        "where the Chebyshev polynomial diverges; widen the interval, or leave it out";
                    return Err(Setback::failed(format!("{fact}, {advice}")));
                }
                let text = format!("{fact}, outside which Zolotarev's error is above its bound");
                tracing::warn!("{}: {text}", visit.field.name());
                warning = Some(text);
            }
        }
        let order = match sign.order() {
            Order::Fixed(order) => order,
            Order::Auto { target } => visit.lowest_order(stage, work, (rho, sign), interval, target)?,
        };
        let approximation = Some(numerics::approximation(sign, order, interval.unwrap_or_default()));
        Ok(Self { stage, rho, approximation, choices: Some((order, interval)), warning })
    }

    pub fn inverter(&self, visit: &Visit) -> Result<Inverter<'a>, Setback> {
        let (settings, stop) = (numerics::settings(&visit.job.input.solver), &visit.job.session.stop);
        Ok(Inverter::new(self.stage.kernel, self.rho, self.approximation, settings, visit.size.width, stop)?)
    }

    /// A work's parameters, with the choices filled in.
    pub fn parameters(&self, work: &Work) -> Parameters {
        let mut parameters = work.parameters.clone();
        if let Some((order, interval)) = self.choices {
            parameters.choose(order, interval);
        }
        parameters
    }

    /// The start of a result's record.
    pub fn result(&self, visit: &Visit, work: &Work) -> Record {
        let mut record = visit.result(work, &self.parameters(work), Some(self.stage));
        if let Some(warning) = &self.warning {
            record.set("warning", warning.as_str());
        }
        record
    }
}

impl Visit<'_> {
    /// The extreme eigenvalues of X², from one Lanczos run for each field, kernel and ρ.
    pub fn extremes(&self, stage: &Stage, work: &Work, rho: f64) -> Result<Spectrum, Setback> {
        let [min, max] = self.once("spectrum", work, rho, None, || {
            let Spectrum { min, max } = Spectrum::measure(stage.kernel, rho, &self.job.session.stop)?;
            tracing::info!("{}: Lanczos puts X² in [{min:.6e}, {max:.6e}]", self.field.name());
            Ok([min, max])
        })?;
        Ok(Spectrum { min, max })
    }

    fn lowest_order(
        &self,
        stage: &Stage,
        work: &Work,
        (rho, mut sign): (f64, Sign),
        interval: Option<[f64; 2]>,
        target: f64,
    ) -> Result<usize, Setback> {
        // The forms are one function, and this one can be applied at any order.
        if let Sign::KenneyLaub { form, .. } = &mut sign {
            *form = Form::PartialFractions;
        }
        self.once("order", work, rho, Some(Action::Overlap { rho, sign }), || {
            let (input, session, size) = (self.job.input, self.job.session, self.size);
            let fits = |&order: &usize| {
                session.memory.fits(numerics::memory(
                    input,
                    &size.layout,
                    (size.width, session.workers.count()),
                    order,
                ))
            };
            // Each pole of a rational function takes memory.
            let most = match sign {
                Sign::Chebyshev { .. } => MAX_CHEBYSHEV_TERMS,
                _ => (1..=MAX_RATIONAL_ORDER).rev().find(fits).unwrap_or(numerics::LIKELY_ORDER),
            };
            let of_order = |order| numerics::approximation(sign, order, interval.unwrap_or_default());
            let order = klover_physics::lowest_order(
                stage.kernel,
                rho,
                of_order,
                target,
                most,
                &self.job.session.stop,
            )?;
            tracing::info!(
                "{}: the lowest order of {} that meets {target:e} is {order}",
                self.field.name(),
                sign.kind()
            );
            Ok(order)
        })
    }

    /// The stored value for the work's kernel with this `rho` and `action`, which `find` gives the first time.
    fn once<T: Serialize + DeserializeOwned>(
        &self,
        what: &str,
        work: &Work,
        rho: f64,
        action: Option<Action>,
        find: impl FnOnce() -> Result<T, Setback>,
    ) -> Result<T, Setback> {
        let (job, task) =
            (self.job, Task { action, measurement: Measurement::Spectrum { rho }, ..*work.task });
        let identity = format!(
            "{} {}",
            work.checksum,
            Parameters::new(job.input, &task, self.size.layout.dims()).identity()
        );
        let path = job.directory.choice(&self.folder, what, &identity);
        if let Some(value) = job.session.on_root(|| Ok(note::chosen(&path, &identity)))? {
            return Ok(value);
        }
        let value = find()?;
        Ok(job.session.on_root(|| note::choose(&path, &identity, value))?)
    }
}

//! The operator of one action on one field. What klover chooses for it, an interval, a scale or an
//! order, defines it, so each choice is stored and every later job takes it from there.

use klover_formats::Record;
use klover_overlap::{Approximation, Deflated, ExactModes, Inverter, Spectrum};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::field::{Stage, Visit};
use super::numerics;
use super::work::{Setback, Work};
use crate::campaign::{Choices, Measurement, Parameters, Task, note};
use crate::input::{Action, Form, MAX_CHEBYSHEV_TERMS, MAX_RATIONAL_ORDER, Order, Scale, Sign};

pub struct Operator<'a> {
    pub stage: &'a Stage<'a>,
    pub kernel: Deflated<'a>,
    pub rho: f64,
    /// None for the bare kernel.
    pub approximation: Option<Approximation>,
    choices: Option<Choices>,
    warnings: Vec<String>,
}

impl<'a> Operator<'a> {
    pub fn choose(
        visit: &Visit,
        (stage, modes): (&'a Stage, Option<&'a ExactModes>),
        work: &Work,
        action: Action,
    ) -> Result<Self, Setback> {
        let kernel = Deflated { kernel: stage.kernel, modes };
        let bare = Self { stage, kernel, rho: 1.0, approximation: None, choices: None, warnings: Vec::new() };
        let Action::Overlap { rho, sign, exact_modes } = action else { return Ok(bare) };
        let mut operator = Self { rho, ..bare };
        if let Some(found) =
            modes.map(|modes| modes.pairs().values.len()).filter(|&found| found > exact_modes)
        {
            let text = format!(
                "sign.exact_modes = {exact_modes} would divide a multiplet, so {found} modes are exact"
            );
            operator.warnings.push(text);
        }
        let mut choices = Choices { order: 0, interval: operator.interval(visit, work, sign)?, scale: None };
        operator.warnings.iter().for_each(|text| tracing::warn!("{}: {text}", visit.field.name()));
        if sign.scale() == Some(Scale::Auto) {
            choices.scale = Some(visit.remaining(stage, work, rho, modes)?.central_scale());
        }
        choices.order = match sign.order() {
            Order::Fixed(order) => order,
            Order::Auto { target } => {
                visit.lowest_order(&operator, work, (sign, exact_modes), choices, target)?
            }
        };
        Ok(Self {
            approximation: Some(numerics::approximation(sign, choices)),
            choices: Some(choices),
            ..operator
        })
    }

    /// The interval of a kind that has one. One that was given is held against the spectrum.
    fn interval(&mut self, visit: &Visit, work: &Work, sign: Sign) -> Result<Option<[f64; 2]>, Setback> {
        let (Sign::Chebyshev { interval, .. } | Sign::Zolotarev { interval, .. }) = sign else {
            return Ok(None);
        };
        let spectrum @ Spectrum { min, max } =
            visit.remaining(self.stage, work, self.rho, self.kernel.modes)?;
        if let Some(given) = interval.filter(|&given| !spectrum.lies_in(given)) {
            let rest = if self.kernel.modes.is_some() { " without its exact modes" } else { "" };
            let fact =
                format!("the spectrum of X²{rest}, [{min:.6e}, {max:.6e}], leaves sign.interval = {given:?}");
            if let Sign::Chebyshev { .. } = sign {
                let advice = "where the Chebyshev polynomial diverges; widen the interval, or leave it out";
                return Err(Setback::failed(format!("{fact}, {advice}")));
            }
            self.warnings.push(format!("{fact}, outside which Zolotarev's error is above its bound"));
        }
        Ok(Some(interval.unwrap_or_else(|| spectrum.default_interval())))
    }

    /// For `work`, whose checkpoint may spare it the tuning, and for those after it.
    pub fn inverter(&self, visit: &Visit, work: &Work) -> Result<Inverter<'a>, Setback> {
        let (settings, stop) = (numerics::settings(&visit.job.input.solver), &visit.job.session.stop);
        let known = visit.stored_tuning(work, &self.parameters(work))?;
        Ok(Inverter::tuned(
            self.kernel,
            self.rho,
            self.approximation,
            settings,
            visit.size.width,
            known,
            stop,
        )?)
    }

    /// A work's parameters, with the choices filled in.
    pub fn parameters(&self, work: &Work) -> Parameters {
        let mut parameters = work.parameters.clone();
        if let Some(choices) = self.choices {
            parameters.choose(choices);
        }
        parameters
    }

    /// The start of a result's record.
    pub fn result(&self, visit: &Visit, work: &Work) -> Record {
        let mut record = visit.result(work, &self.parameters(work), Some(self.stage));
        if !self.warnings.is_empty() {
            record.set("warning", self.warnings.join("; "));
        }
        if let Some((modes, approximation)) = self.kernel.modes.zip(self.approximation) {
            record.set("exact_modes", modes.pairs().values.len());
            record.set("exact_modes_error", modes.error(&approximation));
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

    /// Those of X² without its exact modes, which is where the approximation acts.
    pub fn remaining(
        &self,
        stage: &Stage,
        work: &Work,
        rho: f64,
        modes: Option<&ExactModes>,
    ) -> Result<Spectrum, Setback> {
        modes.map_or_else(|| self.extremes(stage, work, rho), |modes| Ok(modes.remaining()))
    }

    fn lowest_order(
        &self,
        Operator { kernel, rho, .. }: &Operator,
        work: &Work,
        (mut sign, exact_modes): (Sign, usize),
        choices: Choices,
        target: f64,
    ) -> Result<usize, Setback> {
        // The forms are one function, and this one can be applied at any order.
        if let Sign::KenneyLaub { form, .. } = &mut sign {
            *form = Form::PartialFractions;
        }
        self.once("order", work, *rho, Some(Action::Overlap { rho: *rho, sign, exact_modes }), || {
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
            let of_order = |order| numerics::approximation(sign, Choices { order, ..choices });
            let order =
                klover_physics::lowest_order(*kernel, *rho, of_order, target, most, &self.job.session.stop)?;
            tracing::info!(
                "{}: the lowest order of {} that meets {target:e} is {order}",
                self.field.name(),
                sign.kind()
            );
            Ok(order)
        })
    }

    /// The stored value for the work's kernel with this `rho` and `action`, which `find` gives the first time.
    pub fn once<T: Serialize + DeserializeOwned>(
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

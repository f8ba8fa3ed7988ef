//! The fast route: nested GCR in single precision, corrected by the true residual in double.

mod expansion;
mod history;
mod preconditioner;

use klover_domain::Layout;
use klover_fields::{Failure, Spinors};
use klover_kernels::{Stencil, Update};
use klover_solvers::{Gcr, quotients, worst};

use super::cgnr;
use super::equation::Equation;
use crate::hermitian::Hermitian;
use crate::{Approximation, Spectrum};
use expansion::Expansion;
use history::History;
use preconditioner::{Preconditioner, Training};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

const OUTER: usize = 8;
const INNER: usize = 8;

/// D_m = own + factor · D_0.
fn split(equation: &Equation, mass: f64) -> (f64, f64) {
    (mass, if equation.sign.is_some() { 1.0 - mass / (2.0 * equation.x.rho) } else { 1.0 })
}

pub(super) struct Auto {
    bounds: Spectrum,
    expansion: Option<Expansion>,
    training: Training,
    history: History,
}

impl Auto {
    pub(super) fn new(
        x: &Hermitian,
        sign: Option<Approximation>,
        tolerance: f64,
        width: usize,
    ) -> Result<Self, Failure> {
        let mut bounds = Spectrum { min: 0.0, max: 0.0 };
        let mut expansion = None;
        if let Some(sign) = sign {
            let function = sign.function();
            let resolution = function.resolution();
            let found = Spectrum::converge::<f32>(x, 3, |steps, before, now, _| {
                let has_gap = before.min - now.min < 0.05 * (now.min + resolution);
                steps >= 24
                    && now.max < 1.003 * before.max
                    && (has_gap || now.min < 0.3 * resolution || steps >= 2000)
            })?;
            let [low, high] = function.domain();
            let min = (found.min - 0.1 * (found.min + resolution)).max(0.0).max(low);
            bounds = Spectrum { min, max: (1.02 * found.max).min(high) };
            tracing::debug!("bounds {bounds:?} after {}", x.kernel.applications());
            expansion = Some(Expansion::new(&*function, bounds, 1e-5 * tolerance));
        }
        let degree =
            knob("K", if x.kernel.action().stencil == Stencil::Wilson { 24.0 } else { 8.0 }) as usize;
        let massless = |psi: &Spinors<f32>| match &expansion {
            Some(expansion) => expansion.overlap(x, 0.0, expansion.nearest_degree(knob("TRAIN", 0.05)), psi),
            None => {
                let mut out = psi.like();
                x.pass(&mut out, psi, Update::shifted(0.0))?;
                Ok(out)
            }
        };
        let mut training = Training::new(x, degree, &massless, Training::noise(x))?;
        if knob("SLOW", 0.0) > 0.0 {
            let first = training.fit(0.05, 1.0);
            let mut v = Training::noise(x);
            for _ in 0..knob("SLOWSTEPS", 4.0) as usize {
                let z = first.apply(x, &v)?;
                let w = massless(&z)?;
                v.assign(&[klover_fields::Term::old(1.0), w.times(-1.0), z.times(-0.05)]);
            }
            training.add(knob("SLOW", 0.0), Training::new(x, degree, &massless, v)?);
        }
        tracing::debug!("set-up {}", x.kernel.applications());
        Ok(Self { bounds, expansion, training, history: History::new(width) })
    }

    pub(super) fn bytes(layout: &Layout, sign: Option<Approximation>, width: usize, masses: usize) -> usize {
        let single = (2 * OUTER + 2 * INNER + 4).max(2 * cgnr::fields(sign)) + History::length(width, masses);
        single * Spinors::<f32>::bytes(layout, width)
    }

    /// Returns the true residuals, or nothing if CGNR has to go on from here.
    pub(super) fn solve(&mut self, equation: &mut Equation) -> Result<Option<Vec<f64>>, Failure> {
        let (own, factor) = split(equation, equation.mass);
        let preconditioner = self.training.fit(own, factor);
        tracing::debug!("{:.3?}", preconditioner.coefficients);
        if worst(&equation.solution.norms()) == 0.0 {
            let guess = self.history.guess(equation);
            tracing::debug!("guess {:?}", guess.map(|g| worst(&g)));
        }
        let mut before = f64::INFINITY;
        loop {
            let (residual, residuals) = self.residual(equation)?;
            let reached = worst(&residuals);
            tracing::debug!("true {reached:.2e} at {}", equation.x.kernel.applications());
            if reached <= equation.goal() {
                drop(residual);
                self.history.remember(equation);
                return Ok(Some(residuals));
            }
            if !(reached < 0.8 * before) || equation.is_out_of_iterations() {
                if !(reached <= 1.0) {
                    equation.solution.clear();
                }
                return Ok(None);
            }
            before = reached;
            self.cycle(equation, &preconditioner, residual, &residuals)?;
        }
    }

    fn residual(&mut self, equation: &Equation) -> Result<(Spinors<f64>, Vec<f64>), Failure> {
        if let (Some(expansion), Some(sign), Some(accuracy)) =
            (&self.expansion, equation.sign, equation.accuracy_for(equation.settings.tolerance))
            && let Some(degree) = expansion.degree(accuracy)
        {
            match expansion.checked_overlap(&equation.x, equation.mass, degree, equation.solution)? {
                Some(image) => return Ok(equation.subtracted(image)),
                None => {
                    tracing::debug!("escaped");
                    let [low, high] = sign.function().domain();
                    self.bounds = Spectrum { min: low, max: (1.05 * self.bounds.max).min(high) };
                    self.expansion = Some(Expansion::new(
                        &*sign.function(),
                        self.bounds,
                        1e-5 * equation.settings.tolerance,
                    ));
                }
            }
        }
        equation.residual()
    }

    fn cycle(
        &self,
        equation: &mut Equation,
        preconditioner: &Preconditioner,
        residual: Spinors<f64>,
        residuals: &[f64],
    ) -> Result<(), Failure> {
        let (norms, x, mass) = (residual.norms(), equation.x, equation.mass);
        let mut unit = residual.like::<f32>();
        unit.convert(false, &quotients(&vec![1.0; norms.len()], &norms), &residual);
        drop(residual);
        let needed = 0.9 * equation.goal() / worst(residuals);
        let cycles = (needed.ln() / knob("FLOOR", 1e-5).ln()).ceil();
        let aim = needed.powf(cycles.recip());
        let (mut gcr, mut folded, mut reached) = (Gcr::new(unit), 0, 1.0);
        let mut outcome = Ok(());
        while gcr.steps() < OUTER && reached > aim && !equation.is_out_of_iterations() {
            let step = || -> Result<_, Failure> {
                let Some(expansion) = &self.expansion else {
                    let z = preconditioner.apply(&x, gcr.residual())?;
                    let w = equation.bare(&z, false)?;
                    return Ok((z, w));
                };
                let degree = expansion.nearest_degree(knob("DELTA", 0.03));
                let mut inner = Gcr::new(gcr.residual().to());
                let start = inner.residuals();
                let eta = knob("ETA", 0.05).max(0.7 * aim / reached);
                while inner.steps() < knob("INNER", INNER as f64) as usize
                    && (inner.steps() == 0 || worst(&quotients(&inner.residuals(), &start)) > eta)
                {
                    let z = preconditioner.apply(&x, inner.residual())?;
                    let w = expansion.overlap(&x, mass, degree, &z)?;
                    inner.step(z, w);
                }
                let (z, steps, got) =
                    (inner.solution(0), inner.steps(), worst(&quotients(&inner.residuals(), &start)));
                drop(inner);
                let growth = worst(&quotients(&z.norms(), &start));
                let accuracy = knob("ACC", 0.3) * aim / (reached * growth * x.rho);
                let outer = expansion.nearest_degree(accuracy).max(degree);
                tracing::debug!(
                    "  inner {steps} to {got:.3} degree {degree}; growth {growth:.1} degree {outer}"
                );
                let w = expansion.overlap(&x, mass, outer, &z)?;
                Ok((z, w))
            };
            match step() {
                Ok((z, w)) => gcr.step(z, w),
                Err(failure) => {
                    outcome = Err(failure);
                    break;
                }
            }
            let now = worst(&gcr.residuals().iter().zip(residuals).map(|(a, b)| a * b).collect::<Vec<_>>());
            reached = now / worst(residuals);
            tracing::debug!("  {now:.2e} at {}", x.kernel.applications());
            if equation.count(now) {
                equation.solution.convert(
                    true,
                    &norms,
                    &gcr.solution(std::mem::replace(&mut folded, gcr.steps())),
                );
                equation.monitor.checkpoint(equation.solution);
            }
        }
        equation.solution.convert(true, &norms, &gcr.solution(folded));
        outcome
    }
}

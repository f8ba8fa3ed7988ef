//! The loop that corrects the cycles by the true residual, and hands over to CGNR if they stall.

use std::time::Instant;

use klover_fields::Failure;
use klover_solvers::worst;

use super::cycle::{Cycle, DEEPEST, FIELDS, Outcome, Patience, ROUGHNESS, STALL};
use super::levels::Level;
use super::outer::Start;
use super::polynomial_sign::PolynomialSign;
use super::system::{Route, System};
use super::times::{Part, Times};
use super::tuning::Tuning;
use super::weight::{Checked, Weight};
use crate::inverter::cgnr;
use crate::inverter::equation::{Correction, Equation, Residual, ResidualSize};

/// The last cycle aims at this share of the goal, which leaves room for the errors of its images.
const AIM: f64 = 0.9;

/// A residual above so many times the goal cannot end the solve, even if it is only a draft.
const FAR_FROM_GOAL: f64 = 2.0;

/// Below this mass, a zero mode may be more than the rough sign function and single precision can resolve.
const NEARLY_MASSLESS: f64 = 1e-3;

/// At such a mass, the first step that stalls gives CGNR a trial, of so many times the kernel applications that the
/// solve has had, and at least those of an easy solve for each spinor. That is enough where the spectrum is
/// degenerate, as on the free field, and CGNR ends in a few steps.
const TRIAL: u64 = 2;
const SHORTEST_TRIAL: u64 = 400;

/// There is another trial when the solve's cost has grown by this factor, which a sound fast solve does not reach.
const TRIAL_SPACING: u64 = 4;

/// From this mass on, D_m is so well conditioned that a weight adds many steps. Only a short one makes up for them.
const HEAVY: f64 = 0.3;

/// The fields that a residual by the sign function's expansion takes.
const EXPANSION_FIELDS: usize = 12;

/// A new solve has use for the slowest directions only. It needs fields for its guess, and to fit the levels.
const FIELDS_AT_START: usize = 24;

/// Where the global residual has been brought below the tolerance.
pub(super) enum Converged {
    ByCycles(Residual),
    ByCgnr(ResidualSize),
}

pub(super) struct Corrections {
    /// Absent for the bare kernel.
    sign: Option<PolynomialSign>,
    levels: Box<dyn Level>,
    roughness: f64,
    times: Times,
}

/// The weight, if the cycles at this mass work on the weighted system. Near the mass 0 a zero mode could hide behind it.
fn weight_at(sign: Option<&PolynomialSign>, mass: f64) -> Option<&Weight> {
    let sign = sign?;
    let is_spoilt = mass >= HEAVY && !sign.has_short_weight();
    sign.weight().filter(|_| mass >= NEARLY_MASSLESS && !is_spoilt)
}

impl Corrections {
    pub(super) fn new(sign: Option<PolynomialSign>, levels: Box<dyn Level>) -> Self {
        Self { sign, levels, roughness: ROUGHNESS, times: Times::default() }
    }

    pub(super) fn tuning(&self) -> Tuning {
        let mut tuning =
            Tuning { bounds: self.sign.as_ref().map(PolynomialSign::bounds), ..Tuning::default() };
        self.levels.save(&mut tuning);
        tuning
    }

    pub(super) fn take_times(&mut self) -> Times {
        let mut times = std::mem::take(&mut self.times);
        self.levels.take_times(&mut times);
        times
    }

    /// Before the first solve.
    pub(super) fn deflate(&mut self, equation: &Equation) -> Result<(), Failure> {
        let start = Instant::now();
        if let Some(sign) = &mut self.sign
            && sign.deflate(&equation.x, equation.source.width())?
        {
            self.times.add(Part::KernelModes, start.elapsed());
        }
        Ok(())
    }

    /// Before each solve.
    pub(super) fn begin(&mut self, has_new_mass: bool) -> Result<(), Failure> {
        if has_new_mass {
            self.roughness = ROUGHNESS;
        }
        self.levels.make_room(FIELDS_AT_START)
    }

    /// Runs cycles until the true residual meets the tolerance, or CGNR if they stall.
    pub(super) fn converge(&mut self, equation: &mut Equation) -> Result<Converged, Failure> {
        let kernel = equation.x.kernel;
        let first_application = kernel.applications();
        let spent = || kernel.applications() - first_application;
        let mut next_trial = 0;
        // The last plain residual, and the last weighted one.
        let mut before = [f64::INFINITY; 2];
        let mut expected = f64::INFINITY;
        loop {
            let goal = equation.goal();
            let (residual, norms, is_weighted) = match self.next_residual(equation, expected)? {
                Checked::Plain(residual, _) if residual.size.worst() <= goal => {
                    return Ok(Converged::ByCycles(residual));
                }
                Checked::Plain(Residual { field, size }, None) => (field, size.sources, false),
                Checked::Plain(Residual { size, .. }, Some(weighted)) => (weighted, size.sources, true),
                Checked::Weighted(field, norms) => (field, norms, true),
            };
            let reached = worst(&norms);
            tracing::debug!("residual {reached:.2e} at {} applications", kernel.applications());
            let minimised = worst(&equation.relative(&residual.norms()));
            let is_falling =
                minimised < STALL * std::mem::replace(&mut before[usize::from(is_weighted)], minimised);
            if equation.is_out_of_iterations() && is_falling {
                return Err(equation.failure(reached, "solver.max_iterations is reached"));
            }
            if !is_falling {
                drop(residual);
                if reached > 1.0 || reached.is_nan() {
                    equation.solution.clear();
                }
                return self.hand_over(equation, reached);
            }
            equation.confirm(reached);

            // Equal cycles cost least, because the accuracy of the sign function follows the depth of its cycle. A
            // weighted one is exact, and goes as deep as its rounding allows.
            let reduction = AIM * goal / reached;
            let cycles = (reduction.ln() / DEEPEST.ln()).ceil();
            let is_exact = weight_at(self.sign.as_ref(), equation.mass).is_some();
            let aim = reached * if is_exact { reduction } else { reduction.powf(1.0 / cycles) };
            let start =
                Start { correction: Correction { residual, norms, aim, untouched: 0.0 }, is_weighted };
            let patience = match equation.mass.abs() < NEARLY_MASSLESS {
                true if spent() >= next_trial => Patience::UntilStall,
                true => Patience::UntilZeroMode,
                false => Patience::Full,
            };
            let outcome = self.cycle(equation, start, patience)?;
            expected = outcome.expected;
            if outcome.has_met_zero_mode {
                return self.hand_over(equation, expected);
            }
            if patience == Patience::UntilStall && outcome.has_stalled {
                let budget = (TRIAL * spent()).max(SHORTEST_TRIAL * equation.source.width() as u64);
                if let Some(size) = self.by_cgnr(|| cgnr::try_within(equation, budget))? {
                    return Ok(Converged::ByCgnr(size));
                }
                next_trial = TRIAL_SPACING * spent();
                // The cycle was cut short, and so has not shown what it can do.
                before = [f64::INFINITY; 2];
            }
        }
    }

    fn hand_over(&mut self, equation: &mut Equation, residual: f64) -> Result<Converged, Failure> {
        tracing::info!("the fast solver stalls at residual {residual:.1e}; going on with CGNR");
        self.by_cgnr(|| cgnr::solve(equation)).map(Converged::ByCgnr)
    }

    /// Makes room for CGNR's `work`, and counts its time.
    pub(super) fn by_cgnr<R>(&mut self, work: impl FnOnce() -> Result<R, Failure>) -> Result<R, Failure> {
        self.free_all()?;
        self.times.of(Part::Cgnr, work)
    }

    pub(super) fn cycle(
        &mut self,
        equation: &mut Equation,
        start: Start,
        patience: Patience,
    ) -> Result<Outcome, Failure> {
        let route = match (weight_at(self.sign.as_ref(), equation.mass), &self.sign) {
            (Some(weight), _) => Route::Weighted(weight),
            (None, Some(sign)) => Route::Rough(sign, self.roughness),
            (None, None) => Route::Bare,
        };
        let system = System { x: equation.x, mass: equation.mass, route };
        let mut cycle = Cycle { system, levels: &mut *self.levels, times: &mut self.times, patience };
        let outcome = cycle.run(equation, start);
        if let Route::Rough(_, roughness) = cycle.system.route {
            self.roughness = roughness;
        }
        outcome
    }

    /// Gives up the search space, whose memory CGNR and multi-shift CG need.
    fn free_all(&mut self) -> Result<(), Failure> {
        self.levels.make_room(FIELDS)
    }

    /// The residual after a cycle that `expected` one. Only one that is far from ending the solve may be a draft.
    fn next_residual(&mut self, equation: &Equation, expected: f64) -> Result<Checked, Failure> {
        let weight = weight_at(self.sign.as_ref(), equation.mass);
        if let Some(weight) = weight
            && let Some(checked) = self.times.of(Part::TrueResidual, || weight.check(equation))?
        {
            return Ok(checked);
        }
        let far = FAR_FROM_GOAL * equation.goal();
        if let Some(sign) = &self.sign
            && expected > far
        {
            self.levels.make_room(EXPANSION_FIELDS)?;
            let draft = self.times.of(Part::TrueResidual, || sign.draft_residual(equation))?;
            if let Some(draft) = draft.filter(|draft| draft.size.worst() > far) {
                return Ok(Checked::Plain(draft, None));
            }
        }
        let sign_error = equation.sign_error();
        let residual = match weight.is_some() {
            true => self.plain_residual(equation, sign_error)?,
            false => self.residual(equation, sign_error)?,
        };
        Ok(Checked::Plain(residual, None))
    }

    /// [`Equation::residual`], by the weight where that serves.
    pub(super) fn residual(
        &mut self,
        equation: &Equation,
        sign_error: Option<f64>,
    ) -> Result<Residual, Failure> {
        let weight = self.sign.as_ref().and_then(PolynomialSign::weight);
        if let Some((weight, sign_error)) = weight.zip(sign_error)
            && let Some(residual) =
                self.times.of(Part::TrueResidual, || weight.fine_check(equation, sign_error))?
        {
            return Ok(residual);
        }
        self.plain_residual(equation, sign_error)
    }

    /// The same without a weight, by the sign function's expansion where that serves.
    fn plain_residual(&mut self, equation: &Equation, sign_error: Option<f64>) -> Result<Residual, Failure> {
        if let Some(sign) = &mut self.sign
            && let Some(sign_error) = sign_error
        {
            self.levels.make_room(EXPANSION_FIELDS)?;
            if let Some(residual) =
                self.times.of(Part::TrueResidual, || sign.residual(equation, sign_error))?
            {
                return Ok(residual);
            }
            self.free_all()?;
        }
        self.times.of(Part::TrueResidual, || equation.residual(sign_error))
    }
}

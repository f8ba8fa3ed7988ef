//! The levels of one solve, and the loop that corrects them by the true residual.

use klover_fields::Failure;
use klover_solvers::SearchSpace;

use super::cycle::{Cycle, DEEPEST, Outcome, Patience, ROUGHNESS, STALL};
use super::polynomial_sign::PolynomialSign;
use super::preconditioner::Preconditioner;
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

/// Where the global residual has been brought below the tolerance.
pub(super) enum Converged {
    ByCycles(Residual),
    ByCgnr(ResidualSize),
}

pub(super) struct Levels<'a> {
    /// Absent for the bare kernel.
    sign: Option<&'a mut PolynomialSign>,
    preconditioner: Preconditioner,
    recycled: &'a mut SearchSpace,
    roughness: f64,
}

impl<'a> Levels<'a> {
    pub(super) fn new(
        sign: Option<&'a mut PolynomialSign>,
        preconditioner: Preconditioner,
        recycled: &'a mut SearchSpace,
    ) -> Self {
        Self { sign, preconditioner, recycled, roughness: ROUGHNESS }
    }

    /// Runs cycles until the true residual meets the tolerance, or CGNR if they stall.
    pub(super) fn converge(&mut self, equation: &mut Equation) -> Result<Converged, Failure> {
        let kernel = equation.x.kernel;
        let first_application = kernel.applications();
        let spent = || kernel.applications() - first_application;
        let mut next_trial = 0;
        let mut before = f64::INFINITY;
        let mut expected = f64::INFINITY;
        loop {
            let residual = self.next_residual(equation, expected)?;
            let reached = residual.size.worst();
            tracing::debug!("residual {reached:.2e} at {} applications", kernel.applications());
            let goal = equation.goal();
            if reached <= goal {
                return Ok(Converged::ByCycles(residual));
            }
            let is_falling = reached < STALL * before;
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
            before = reached;

            // Equal cycles cost least, because the accuracy of the sign function follows the depth of its cycle.
            let reduction = AIM * goal / reached;
            let cycles = (reduction.ln() / DEEPEST.ln()).ceil();
            let aim = reached * reduction.powf(1.0 / cycles);
            let correction =
                Correction { residual: residual.field, norms: residual.size.sources, aim, untouched: 0.0 };
            let patience = match equation.mass.abs() < NEARLY_MASSLESS {
                true if spent() >= next_trial => Patience::UntilStall,
                true => Patience::UntilZeroMode,
                false => Patience::Full,
            };
            let outcome = self.cycle(equation, correction, patience)?;
            expected = outcome.expected;
            if outcome.has_met_zero_mode {
                return self.hand_over(equation, expected);
            }
            if patience == Patience::UntilStall && outcome.has_stalled {
                self.make_room();
                let budget = (TRIAL * spent()).max(SHORTEST_TRIAL * equation.source.width() as u64);
                if let Some(size) = cgnr::try_within(equation, budget)? {
                    return Ok(Converged::ByCgnr(size));
                }
                next_trial = TRIAL_SPACING * spent();
                // The cycle was cut short, and so has not shown what it can do.
                before = f64::INFINITY;
            }
        }
    }

    fn hand_over(&mut self, equation: &mut Equation, residual: f64) -> Result<Converged, Failure> {
        tracing::info!("the fast solver stalls at residual {residual:.1e}; going on with CGNR");
        self.make_room();
        cgnr::solve(equation).map(Converged::ByCgnr)
    }

    pub(super) fn cycle(
        &mut self,
        equation: &mut Equation,
        correction: Correction,
        patience: Patience,
    ) -> Result<Outcome, Failure> {
        let cycle = Cycle {
            sign: self.sign.as_deref(),
            preconditioner: &self.preconditioner,
            roughness: &mut self.roughness,
            recycled: self.recycled,
            patience,
        };
        cycle.run(equation, correction)
    }

    /// Gives up the recycled directions, whose memory CGNR and multi-shift CG need.
    pub(super) fn make_room(&mut self) {
        self.recycled.keep_latest(0);
    }

    /// The residual after a cycle that `expected` one. Only one that is far from ending the solve may be a draft.
    fn next_residual(&mut self, equation: &Equation, expected: f64) -> Result<Residual, Failure> {
        let far = FAR_FROM_GOAL * equation.goal();
        if let Some(sign) = &self.sign
            && expected > far
            && let Some(draft) = sign.draft_residual(equation)?
            && draft.size.worst() > far
        {
            return Ok(draft);
        }
        self.residual(equation, equation.sign_error())
    }

    /// [`Equation::residual`], by the sign function's expansion where that serves.
    pub(super) fn residual(
        &mut self,
        equation: &Equation,
        sign_error: Option<f64>,
    ) -> Result<Residual, Failure> {
        if let Some(sign) = &mut self.sign
            && let Some(sign_error) = sign_error
        {
            if let Some(residual) = sign.residual(equation, sign_error)? {
                return Ok(residual);
            }
            self.make_room();
        }
        equation.residual(sign_error)
    }
}

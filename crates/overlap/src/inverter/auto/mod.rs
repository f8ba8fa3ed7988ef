//! The fast route: three nested levels in single precision, corrected by the true residual in double.
//!
//! 1. Flexible GCR on D_m, whose sign function is applied ever less accurately as the residual falls.
//! 2. Its preconditioner is block GCR on D_m with a rough sign function, which starts from the outer level's latest
//!    directions, those of earlier masses and sources included.
//! 3. That one's preconditioner is a polynomial in the Wilson kernel, fitted to the field.
//!
//! The bare kernel has levels 1 and 3 only.

mod cycle;
mod expansion;
mod history;
mod polynomial_sign;
mod preconditioner;
mod tuning;

use klover_domain::Layout;
use klover_fields::{Failure, Spinors};
use klover_solvers::{SearchSpace, worst};

use super::equation::{Equation, Residual};
use crate::Approximation;
use crate::hermitian::Hermitian;
use cycle::Cycle;
use history::History;
pub(crate) use polynomial_sign::PolynomialSign;
use preconditioner::Training;
pub use tuning::Tuning;

/// Multi-shift CG, where this route needs it, takes so many poles at a time. Its fields, and CGNR's, then fit
/// in the memory of a cycle.
pub(super) const POLES_AT_ONCE: usize = 8;

/// A cycle that leaves more than this share of the residual hands over to CGNR.
const STALL: f64 = 0.9;

/// What the route has learnt about one operator.
pub(super) struct Auto {
    /// Absent for the bare kernel.
    sign: Option<PolynomialSign>,
    training: Training,
    history: History,
    recycled: SearchSpace,
    /// The mass of the latest solve, which is that of the recycled images.
    mass: Option<f64>,
}

impl Auto {
    pub(super) fn new(
        x: &Hermitian,
        sign: Option<Approximation>,
        tolerance: f64,
        width: usize,
        known: Option<Tuning>,
    ) -> Result<Self, Failure> {
        let bounds = known.as_ref().and_then(|known| known.bounds);
        let sign = sign.map(|sign| PolynomialSign::new(x, &sign, tolerance, bounds)).transpose()?;
        let massless = |psi: &Spinors<f32>| match &sign {
            Some(sign) => sign.rough(x, 0.0, cycle::ROUGHNESS, psi),
            None => x.bare(0.0, psi, false),
        };
        let training = known.map_or_else(|| Training::new(x, &massless), |known| Ok(known.training))?;
        Ok(Self {
            sign,
            training,
            history: History::new(width),
            recycled: SearchSpace::default(),
            mass: None,
        })
    }

    pub(super) fn tuning(&self) -> Tuning {
        Tuning { bounds: self.sign.as_ref().map(PolynomialSign::bounds), training: self.training.clone() }
    }

    pub(super) fn bytes(layout: &Layout, width: usize, masses: usize) -> usize {
        (cycle::FIELDS + History::length(width, masses) - 1) * Spinors::<f32>::bytes(layout, width)
    }

    /// Returns the true residuals, or nothing if CGNR has to go on from here.
    pub(super) fn solve(&mut self, equation: &mut Equation) -> Result<Option<Vec<f64>>, Failure> {
        match self.mass.replace(equation.mass) {
            // A run that lacks the memory should end now, not in its hardest solve.
            None => drop((0..cycle::FIELDS).map(|_| equation.source.like::<f32>()).collect::<Vec<_>>()),
            Some(before) if before != equation.mass => {
                let (own, factor) = equation.in_terms_of(before);
                self.recycled.shift(own, factor);
            }
            Some(_) => {}
        }
        let preconditioner = self.training.fit(equation.split(equation.mass));
        self.history.guess(equation);
        let (mut before, mut expected, mut roughness) = (f64::INFINITY, f64::INFINITY, cycle::ROUGHNESS);
        loop {
            let (residual, residuals) = self.residual(equation, expected)?;
            let reached = worst(&residuals);
            tracing::debug!("residual {reached:.2e} at {} applications", equation.x.kernel.applications());
            if reached <= equation.goal() {
                drop(residual);
                self.history.remember(equation);
                return Ok(Some(residuals));
            }
            let is_falling = reached < STALL * before;
            if equation.is_out_of_iterations() && is_falling {
                return Err(equation.failure(reached, "solver.max_iterations is reached"));
            }
            if !is_falling {
                tracing::info!("the fast solver stalls at residual {reached:.1e}; going on with CGNR");
                if reached > 1.0 || reached.is_nan() {
                    equation.solution.clear();
                }
                self.recycled.keep_latest(0);
                return Ok(None);
            }
            before = reached;
            let cycle = Cycle {
                sign: self.sign.as_ref(),
                preconditioner: &preconditioner,
                roughness: &mut roughness,
                recycled: &mut self.recycled,
            };
            expected = cycle.run(equation, residual, &residuals)?;
        }
    }

    /// b − D_m x and its relative norms. Only one that is far from ending the solve may be a draft.
    fn residual(&mut self, equation: &Equation, expected: f64) -> Result<Residual, Failure> {
        let Some(sign) = &mut self.sign else { return equation.residual() };
        let is_far = |residual: f64| residual > 2.0 * equation.goal();
        let draft = if is_far(expected) { sign.draft_residual(equation)? } else { None };
        if let Some(draft) = draft.filter(|(_, norms)| is_far(worst(norms))) {
            return Ok(draft);
        }
        if let Some(residual) = sign.residual(equation)? {
            return Ok(residual);
        }
        if equation.accuracy().is_some() {
            // Multi-shift CG needs their memory.
            self.recycled.keep_latest(0);
        }
        equation.residual()
    }
}

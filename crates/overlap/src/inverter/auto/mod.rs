//! The fast route: three nested levels in single precision, corrected by the true residual in double.
//!
//! 1. Flexible GCR on D_m, whose sign function is applied ever less accurately as the residual falls.
//! 2. Its preconditioner is block GCR on D_m with a rough sign function, which starts from the outer level's latest
//!    directions, those of earlier masses and sources included.
//! 3. That one's preconditioner is a polynomial in the Wilson kernel, fitted to the field.
//!
//! The bare kernel has levels 1 and 3 only. [`levels`] runs them until the residual meets the tolerance, and [`tail`]
//! from there until each time slice is right.

mod cycle;
mod expansion;
mod history;
mod levels;
mod polynomial_sign;
mod preconditioner;
mod tail;
mod tuning;

use klover_domain::Layout;
use klover_fields::{Failure, Spinors};
use klover_solvers::SearchSpace;

use super::equation::{Equation, ResidualSize, Shift};
use crate::Approximation;
use crate::hermitian::Hermitian;
use history::History;
use levels::Levels;
pub(crate) use polynomial_sign::PolynomialSign;
use preconditioner::Training;
pub use tuning::Tuning;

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
            None => x.bare(0.0, psi),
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

    /// Returns the size of the true residual.
    pub(super) fn solve(&mut self, equation: &mut Equation) -> Result<ResidualSize, Failure> {
        match self.mass.replace(equation.mass) {
            // A run that lacks the memory should end now, not in its hardest solve.
            None => drop((0..cycle::FIELDS).map(|_| equation.source.like::<f32>()).collect::<Vec<_>>()),
            Some(before) if before != equation.mass => {
                let Shift { own, factor } = equation.in_terms_of(before);
                self.recycled.shift(own, factor);
            }
            Some(_) => {}
        }
        let preconditioner = self.training.fit(equation.massless_shift(equation.mass));
        self.history.guess(equation);
        let mut levels = Levels::new(self.sign.as_mut(), preconditioner, &mut self.recycled);
        let converged = levels.converge(equation)?;
        let size = tail::refine(&mut levels, equation, converged)?;
        self.history.remember(equation);
        Ok(size)
    }
}

//! The same equation, multiplied by a polynomial that cancels the poles of the sign function.
//!
//! A rational f(x) = x P(x²) / Q(x²) needs a long polynomial, since Q has zeros near the spectrum. But with a weight w
//! that has those zeros too, w f is itself a polynomial, and a short one. So the weighted operator
//!
//! ```text
//! A = W D_m = γ5 [(ρ + m/2) w(X²) γ5 + (ρ − m/2) (w f)(X)],      W = γ5 w(X²) γ5
//! ```
//!
//! is exact, for the cost of a rough sign function. The paper's multiplied-up form has w = Q, which ruins the condition
//! number. Here w is Q times a polynomial that brings it near 1, so A is as easy to invert as D_m.

mod check;
mod design;
mod family;

use klover_fields::{Failure, Spinors, Term};
use klover_solvers::{quotients, reciprocals, worst};

use super::expansion::LARGEST_TERM;
use crate::Spectrum;
use crate::hermitian::Hermitian;
use crate::inverter::equation::Equation;
use crate::sign::SignFunction;
pub(super) use check::Checked;
use family::Family;

/// The relative error with which a weight is taken off a residual at the tolerance.
const INVERSE_ERROR: f64 = 0.015;

/// Towards the end of a solve, a residual is seldom more than so many times its weighted form. A check that fails costs
/// more than a step too many.
pub(super) const UNWEIGHTED: f64 = 2.0;

pub(super) struct Weight {
    family: Family,
    /// Those of w at the even places, and those of w f at the odd ones.
    coefficients: Vec<f64>,
    /// The greatest w within the bounds, over the least.
    pub(super) range: f64,
    /// The largest error in f that the two polynomials and their rounding amount to.
    pub(super) error: f64,
    inverse: Inverse,
}

/// An even polynomial v that is about 1 / w.
struct Inverse {
    family: Family,
    coefficients: Vec<f64>,
    /// The degrees at which it may end, each with its largest |v w − 1|.
    errors: Vec<(usize, f64)>,
}

impl Inverse {
    /// The fewest coefficients that are within `error`.
    fn up_to(&self, error: f64) -> Option<&[f64]> {
        self.errors.iter().find(|(_, own)| *own <= error).map(|&(degree, _)| &self.coefficients[..=degree])
    }
}

impl Weight {
    /// For X² within `bounds`, if there is one whose degree in X² is at most `highest`.
    pub(super) fn new(
        function: &dyn SignFunction,
        bounds: Spectrum,
        finest: f64,
        highest: usize,
    ) -> Option<Self> {
        design::weight(function, bounds, finest, highest)
    }

    /// The kernel passes of one application of A.
    pub(super) fn passes(&self) -> usize {
        self.coefficients.len() - 1
    }

    fn scaled(&self, even: f64, odd: f64) -> Vec<f64> {
        self.coefficients.chunks(2).flat_map(|pair| [even * pair[0], odd * pair[1]]).collect()
    }

    /// A ψ.
    pub(super) fn overlap(
        &self,
        x: &Hermitian,
        mass: f64,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        self.family.sum(x, &self.scaled(x.rho + mass / 2.0, x.rho - mass / 2.0), psi, psi)
    }

    /// W ψ.
    pub(super) fn apply(&self, x: &Hermitian, psi: &Spinors<f32>) -> Result<Spinors<f32>, Failure> {
        self.family.sum(x, &self.scaled(1.0, 0.0)[..self.passes()], psi, psi)
    }

    /// W (b − D_m x).
    fn residual(&self, equation: &Equation) -> Result<Spinors<f64>, Failure> {
        let Equation { x, mass, source, solution, .. } = equation;
        let mut even = source.like();
        even.assign(&[source.times(1.0), solution.times(-x.rho - mass / 2.0)]);
        self.family.sum(x, &self.scaled(1.0, mass / 2.0 - x.rho), &even, solution)
    }

    /// W⁻¹ ψ to within the `share` of its own norm. Nothing if that is out of reach, or if the spectrum leaves the
    /// bounds by enough to matter. That shows in the last term, as for an [`Expansion`](super::expansion::Expansion).
    fn remove(&self, x: &Hermitian, psi: &Spinors<f64>, share: f64) -> Result<Option<Spinors<f64>>, Failure> {
        let Some(coefficients) = self.inverse.up_to(share) else { return Ok(None) };
        let norms = psi.norms();
        let mut unit = psi.like::<f32>();
        unit.convert(false, &reciprocals(&norms), psi);
        unit.assign(&[Term::old(1.0).gamma5()]);
        let (mut sum, last) = self.inverse.family.even_sum_upwards(x, coefficients, unit)?;
        let is_within_bounds = worst(&quotients(&last, &sum.norms())) < LARGEST_TERM;
        sum.assign(&[Term::old(1.0).gamma5()]);
        let mut plain = psi.like();
        plain.convert(false, &norms, &sum);
        Ok(is_within_bounds.then_some(plain))
    }
}

#[cfg(test)]
mod tests {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space};
    use klover_kernels::{Action, Kernel, Stencil};

    use super::*;
    use crate::{Approximation, Form, Overlap};

    fn distance(found: &Spinors<f64>, expected: &Spinors<f64>) -> f64 {
        let squares = found.to::<f64>().assign_with_norms(&[Term::old(1.0), expected.times(-1.0)]);
        worst(&quotients(&squares, &expected.norms_squared())).sqrt()
    }

    #[test]
    fn the_weighted_operator_is_the_plain_one_times_a_weight_that_can_be_taken_off() {
        let space = Space::new(Domain::solo([4, 2, 2, 4]).unwrap(), Simd::best());
        let psi = Spinors::<f64>::gaussian(&space, 4, 1, Purpose::Test);
        let kenney_laub = Approximation::KenneyLaub { order: 4, form: Form::PartialFractions, scale: 1.0 };
        for stencil in [Stencil::Brillouin, Stencil::Wilson] {
            let action = Action { stencil, c_sw: 0.0, antiperiodic: true };
            let kernel = Kernel::new(&space, &Links::rough(space.domain(), 1, 0.5), action);
            let x = Hermitian::new((&kernel).into(), 1.0, &());
            let top = Spectrum::greatest(&kernel, 1.0, &()).unwrap();
            for sign in [kenney_laub, Approximation::Neuberger { order: 3, scale: 2.0 }] {
                let up_to =
                    |max| Weight::new(&*sign.function(), Spectrum { min: 0.0, max }, 1e-11, 128).unwrap();
                let weight = up_to(1.02 * top);
                assert!(weight.error < 1e-11, "{stencil:?} {sign:?}: {:e}", weight.error);
                let plain = Overlap::new(&kernel, 1.0, &sign, 1e-13, &()).apply(0.1, &psi).unwrap();
                let weighted = weight.overlap(&x, 0.1, &psi.to()).unwrap().to();
                assert!(distance(&weighted, &weight.apply(&x, &plain.to()).unwrap().to()) < 1e-5);
                for share in [INVERSE_ERROR, 1e-4] {
                    assert!(distance(&weight.remove(&x, &weighted, share).unwrap().unwrap(), &plain) < share);
                }
                let beyond_bounds = up_to(0.8 * top).remove(&x, &weighted, INVERSE_ERROR);
                assert!(beyond_bounds.unwrap().is_none(), "{stencil:?} {sign:?}");
            }
        }
    }
}

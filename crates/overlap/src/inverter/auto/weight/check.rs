//! The true residual by way of its weighted form.
//!
//! W (b − D_m x) takes one short polynomial in double precision. It is as small as the residual itself, so single
//! precision can take the weight off again. With the weight's own error that stays within 2% of the tolerance.

use klover_fields::{Failure, Spinors};
use klover_solvers::worst;

use super::{INVERSE_ERROR, UNWEIGHTED, Weight};
use crate::inverter::auto::polynomial_sign::DRAFT;
use crate::inverter::equation::{Equation, Residual};

/// The share of a true residual's error that is left to a weight's polynomials, beside that of taking the weight off.
const WEIGHT_SHARE: f64 = 0.2;

/// The estimate from a weighted residual is cautious. Up to so many times the goal, the plain one is likely to meet it.
const WORTH_A_CHECK: f64 = 1.3;

/// A residual that a cycle can start from.
pub(in crate::inverter::auto) enum Checked {
    /// With its weighted form, if it came from that.
    Plain(Residual, Option<Spinors<f64>>),
    /// With the relative norms that its plain form is likely to have.
    Weighted(Spinors<f64>, Vec<f64>),
}

impl Weight {
    /// Nothing if the weight cannot vouch for the residual. That stays weighted unless it may end the solve.
    pub(in crate::inverter::auto) fn check(&self, equation: &Equation) -> Result<Option<Checked>, Failure> {
        let Some(sign_error) = equation.sign_error().filter(|error| self.error <= DRAFT * error) else {
            return Ok(None);
        };
        let weighted = self.residual(equation)?;
        let likely =
            Vec::from_iter(equation.relative(&weighted.norms()).iter().map(|norm| UNWEIGHTED * norm));
        if worst(&likely) > WORTH_A_CHECK * equation.goal() && !equation.is_out_of_iterations() {
            return Ok(Some(Checked::Weighted(weighted, likely)));
        }
        if self.error > WEIGHT_SHARE * sign_error {
            return Ok(None);
        }
        let plain = self.remove(&equation.x, &weighted, INVERSE_ERROR)?;
        let plain = plain.map(|plain| equation.approximate_residual(plain, INVERSE_ERROR, self.error));
        Ok(plain.map(|plain| Checked::Plain(plain, Some(weighted))))
    }

    /// A residual that errs no more than one by a sign function with `sign_error`, if the weight can vouch for that.
    pub(in crate::inverter::auto) fn fine_check(
        &self,
        equation: &Equation,
        sign_error: f64,
    ) -> Result<Option<Residual>, Failure> {
        if self.error > WEIGHT_SHARE * sign_error {
            return Ok(None);
        }
        let weighted = self.residual(equation)?;
        let allowed = (1.0 - WEIGHT_SHARE) * sign_error * equation.x.rho * equation.growth();
        let largest = self.range * worst(&equation.relative(&weighted.norms()));
        let share = (allowed / largest).min(INVERSE_ERROR);
        let plain = self.remove(&equation.x, &weighted, share)?;
        Ok(plain.map(|plain| equation.approximate_residual(plain, share, self.error)))
    }
}

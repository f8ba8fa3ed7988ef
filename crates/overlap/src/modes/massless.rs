//! H = γ5 D_0 = ρ (γ5 + sgn X) as a problem for the eigensolver. It is Hermitian, and its square is D_0†D_0.

use klover_fields::{Failure, Pulse, Spinors, Term};
use klover_solvers::{Eigenproblem, Recurrence};

use super::kernel::TOP_MARGIN;
use crate::hermitian::Hermitian;
use crate::inverter::PolynomialSign;
use crate::{Approximation, Deflated, Overlap, Spectrum};

/// The residual in D_0†D_0 over its norm. Eigenvalues err by its square.
const TOLERANCE: f64 = 1e-9;

/// The error of the sign function in double precision, well below that.
const INNER_TOLERANCE: f64 = 0.01 * TOLERANCE;

/// The finest error in the sign function that is worth asking of single precision, and the coarsest that keeps the
/// spectrum below the filter's top.
const FINEST: f64 = 3e-7;
const COARSEST: f64 = 1e-3;

/// Where no polynomial serves, multi-shift CG takes so many poles at a time, and then about as much memory.
const POLES_AT_ONCE: usize = 4;

/// The fields of a polynomial in double precision.
const POLYNOMIAL_FIELDS: usize = 5;

/// The search for the lowest modes of D_0†D_0.
pub struct MasslessProblem<'a> {
    overlap: Overlap<'a>,
    polynomial: PolynomialSign,
    sign_error: f64,
}

impl<'a> MasslessProblem<'a> {
    /// `spectrum` is that of X² without the exact modes.
    pub fn new(
        kernel: Deflated<'a>,
        rho: f64,
        approximation: &Approximation,
        spectrum: Spectrum,
        pulse: &'a dyn Pulse,
    ) -> Self {
        let sign = approximation.well_conditioned();
        Self {
            overlap: Overlap {
                x: Hermitian::new(kernel, rho, pulse),
                function: sign.function_with(POLES_AT_ONCE),
                tolerance: INNER_TOLERANCE,
            },
            polynomial: PolynomialSign::within(&sign, spectrum, INNER_TOLERANCE),
            sign_error: sign.worst_error(spectrum),
        }
    }

    /// The bytes that one rank holds to apply H to a block of four vectors.
    pub fn bytes(layout: &klover_domain::Layout, approximation: &Approximation) -> usize {
        let fields = approximation.well_conditioned().function_with(POLES_AT_ONCE).fields();
        fields.max(POLYNOMIAL_FIELDS) * Spinors::<f64>::bytes(layout, 4)
    }

    /// The largest |f(x) − sgn x| over the spectrum of X.
    pub fn sign_error(&self) -> f64 {
        self.sign_error
    }

    /// H ψ, with the sign function to within `accuracy`.
    fn rough(&self, psi: &Spinors<f32>, accuracy: f64) -> Result<Spinors<f32>, Failure> {
        match self.polynomial.reaches(accuracy) {
            true => Ok(self.polynomial.accurate(&self.overlap.x, 0.0, accuracy, psi)?.gamma5()),
            false => Ok(self.apply(&psi.to())?.to()),
        }
    }
}

impl Eigenproblem for MasslessProblem<'_> {
    fn apply(&self, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        if let Some(image) = self.polynomial.massless(&self.overlap.x, INNER_TOLERANCE, psi)? {
            return Ok(image.gamma5());
        }
        let rho = self.overlap.x.rho;
        let mut out = self.overlap.sign(psi)?;
        out.assign(&[Term::old(rho), psi.times(rho).gamma5()]);
        Ok(out)
    }

    fn recur(&self, out: &mut Spinors<f32>, psi: &Spinors<f32>, step: Recurrence) -> Result<(), Failure> {
        // An error ε in the sign function is one of up to ε ‖H‖² in H².
        let accuracy = (step.accuracy / self.top()).clamp(FINEST, COARSEST);
        let square = self.rough(&self.rough(psi, accuracy)?, accuracy)?;
        step.finish(out, psi, &square);
        Ok(())
    }

    fn top(&self) -> f64 {
        TOP_MARGIN * (self.overlap.x.rho * (2.0 + self.sign_error)).powi(2)
    }

    fn tolerance(&self) -> f64 {
        TOLERANCE * (2.0 * self.overlap.x.rho).powi(2)
    }
}

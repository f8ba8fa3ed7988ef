//! The overlap operator, with its sign function applied in the form that was asked for.

use klover_fields::{Failure, Operator, Pulse, Spinors, Term};
use klover_kernels::Kernel;

use crate::hermitian::Hermitian;
use crate::sign::{SignFunction, SingleFraction};
use crate::{Approximation, Deflated, Form, Spectrum};

/// What the two ill-conditioned forms point to.
pub(crate) const USE_PARTIAL_FRACTIONS: &str =
    "use form = \"partial-fractions\", which gives the same operator";

/// The largest denominator of the single fraction that leaves three digits in double precision.
const LARGEST_DENOMINATOR: f64 = 1e13;

/// The same when multiplied up, where CGNR squares the condition number.
const LARGEST_MULTIPLIER: f64 = 1e8;

/// The Lanczos steps that give λ_max well enough for those two limits.
const STEPS_FOR_TOP: usize = 16;

/// The overlap operator in double precision.
pub struct Overlap<'a> {
    pub(crate) x: Hermitian<'a>,
    pub(crate) function: Box<dyn SignFunction>,
    /// Where inner solves stop.
    pub tolerance: f64,
}

impl<'a> Overlap<'a> {
    /// The operator that `approximation` defines on a kernel.
    pub fn new(
        kernel: impl Into<Deflated<'a>>,
        rho: f64,
        approximation: &Approximation,
        tolerance: f64,
        pulse: &'a dyn Pulse,
    ) -> Self {
        Self { x: Hermitian::new(kernel.into(), rho, pulse), function: approximation.function(), tolerance }
    }

    /// The most fields that one application holds at once, its result included. Exact modes add one.
    pub fn fields(approximation: &Approximation) -> usize {
        approximation.function().fields() + 1
    }

    /// sgn(X) ψ.
    pub fn sign(&self, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        let Some(modes) = self.x.modes else { return self.function.apply(&self.x, psi, self.tolerance) };
        let (rest, components) = modes.split(psi);
        let mut out = self.function.apply(&self.x, &rest, self.tolerance)?;
        modes.add(&mut out, components, f64::signum, false);
        Ok(out)
    }

    /// D_m ψ.
    pub fn apply(&self, mass: f64, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        let rho = self.x.rho;
        let mut out = self.sign(psi)?;
        out.assign(&[Term::old(rho - mass / 2.0).gamma5(), psi.times(rho + mass / 2.0)]);
        Ok(out)
    }

    /// D_m† ψ = γ5 D_m γ5 ψ.
    pub fn adjoint(&self, mass: f64, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        let rho = self.x.rho;
        let mut out = self.sign(&psi.gamma5())?;
        out.assign(&[Term::old(rho - mass / 2.0), psi.times(rho + mass / 2.0)]);
        Ok(out)
    }

    /// The error that rounding leaves in one application, whatever the tolerance. For a single fraction it
    /// grows with the denominator. It is an error if the form leaves no digits on this kernel. Collective.
    pub fn rounding(
        kernel: &Kernel,
        rho: f64,
        approximation: &Approximation,
        pulse: &dyn Pulse,
    ) -> Result<f64, Failure> {
        let Approximation::KenneyLaub { order, form, scale } = *approximation else {
            return Ok(f64::EPSILON);
        };
        let (name, limit) = match form {
            Form::PartialFractions => return Ok(f64::EPSILON),
            Form::SingleFraction => ("single-fraction", LARGEST_DENOMINATOR),
            Form::MultiplyUp => ("multiply-up", LARGEST_MULTIPLIER),
        };
        let x = Hermitian::new(kernel.into(), rho, pulse);
        let top = Spectrum::converge::<f64>(&x, 1, |steps, _, _, _| steps >= STEPS_FOR_TOP)?.max;
        let denominator = SingleFraction::new(order, scale).denominator_at(top);
        if denominator > limit {
            return Err(Failure::Operator(format!(
                "the {name} form of order {order} is too ill-conditioned for double precision on this kernel \
                 (its denominator reaches {denominator:.0e}); {USE_PARTIAL_FRACTIONS}"
            )));
        }
        Ok(f64::EPSILON * denominator)
    }
}

/// An [`Operator`] from a function that makes its own result.
pub(crate) fn returning(
    function: impl Fn(&Spinors<f64>) -> Result<Spinors<f64>, Failure>,
) -> impl Operator<f64> {
    move |out: &mut Spinors<f64>, input: &Spinors<f64>| function(input).map(|result| *out = result)
}

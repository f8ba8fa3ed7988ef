//! The Hermitian kernel X = γ5 (D − ρ).

use klover_fields::{Failure, Operator, Pulse, Spinors};
use klover_kernels::{Kernel, Precision, Update};

use crate::{Deflated, ExactModes};

/// X on one field. Every kernel application of this crate goes through here, and so asks the pulse.
#[derive(Clone, Copy)]
pub(crate) struct Hermitian<'a> {
    pub(crate) kernel: &'a Kernel,
    pub(crate) rho: f64,
    pub(crate) pulse: &'a dyn Pulse,
    /// Those that take their exact sign.
    pub(crate) modes: Option<&'a ExactModes>,
}

impl<'a> Hermitian<'a> {
    pub(crate) fn new(deflated: Deflated<'a>, rho: f64, pulse: &'a dyn Pulse) -> Self {
        let Deflated { kernel, modes } = deflated;
        assert!(modes.is_none_or(|modes| modes.rho == rho), "the modes are those of another rho");
        Self { kernel, rho, pulse, modes }
    }

    /// The pass out = scale · (X + offset) in, to be extended.
    pub(crate) fn times<T: Precision>(&self, scale: f64, offset: f64) -> Update<'static, T> {
        Update { scale, own: scale * offset, ..Update::hermitian(-self.rho) }
    }

    /// Any pass of the kernel.
    pub(crate) fn pass<T: Precision>(
        &self,
        out: &mut Spinors<T>,
        input: &Spinors<T>,
        update: Update<T>,
    ) -> Result<(), Failure> {
        self.pulse.check()?;
        self.kernel.apply(out, input, &update);
        Ok(())
    }

    /// (D + mass) ψ.
    pub(crate) fn bare<T: Precision>(&self, mass: f64, psi: &Spinors<T>) -> Result<Spinors<T>, Failure> {
        let mut out = psi.like();
        self.pass(&mut out, psi, Update::shifted(mass))?;
        Ok(out)
    }

    /// (D + mass)† ψ = γ5 (D + mass) γ5 ψ.
    pub(crate) fn bare_adjoint(&self, mass: f64, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        let mut out = psi.like();
        self.pass(&mut out, &psi.gamma5(), Update::hermitian(mass))?;
        Ok(out)
    }

    /// The operator scale · X² + shift.
    pub(crate) fn squared<T: Precision>(&self, scale: f64, shift: f64) -> impl Operator<T> {
        move |out: &mut Spinors<T>, input: &Spinors<T>| {
            let extra = (shift != 0.0).then_some((shift, input));
            self.pass(out, &self.of(input)?, Update { extra, ..self.times(scale, 0.0) })
        }
    }
}

impl<T: Precision> Operator<T> for Hermitian<'_> {
    fn apply(&self, out: &mut Spinors<T>, input: &Spinors<T>) -> Result<(), Failure> {
        self.pass(out, input, self.times(1.0, 0.0))
    }
}

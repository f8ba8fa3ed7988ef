//! X as a problem for the eigensolver.

use klover_fields::{Failure, Operator, Pulse, Spinors};
use klover_kernels::{Kernel, Update};
use klover_solvers::{Eigenproblem, Recurrence};

use crate::hermitian::Hermitian;

/// The residual in X² over ‖X²‖: a few roundings. Modes are stored for all later work, so they are made as good
/// as they can be.
const TOLERANCE: f64 = 1e-15;

/// A filter grows without bound above its top, so that lies a little above the spectrum.
pub(super) const TOP_MARGIN: f64 = 1.01;

/// The search for the modes of X nearest to zero.
pub struct KernelProblem<'a> {
    x: Hermitian<'a>,
    top: f64,
}

impl<'a> KernelProblem<'a> {
    /// `top` is the greatest eigenvalue of X², from [`Spectrum::greatest`](crate::Spectrum::greatest).
    pub fn new(kernel: &'a Kernel, rho: f64, top: f64, pulse: &'a dyn Pulse) -> Self {
        Self { x: Hermitian::new(kernel.into(), rho, pulse), top }
    }
}

impl Eigenproblem for KernelProblem<'_> {
    fn apply(&self, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        self.x.of(psi)
    }

    fn recur(&self, out: &mut Spinors<f32>, psi: &Spinors<f32>, step: Recurrence) -> Result<(), Failure> {
        let x = &self.x;
        // X² − centre = (X − √centre)(X + √centre).
        let root = step.centre.sqrt();
        let mut half = psi.like();
        x.pass(&mut half, psi, x.times(1.0, root))?;
        let extra = Some((1.0, step.source));
        x.pass(
            out,
            &half,
            Update { keep: -1.0, extra, extra_factors: step.weights, ..x.times(step.scale, -root) },
        )
    }

    fn top(&self) -> f64 {
        TOP_MARGIN * self.top
    }

    fn tolerance(&self) -> f64 {
        TOLERANCE * self.top
    }
}

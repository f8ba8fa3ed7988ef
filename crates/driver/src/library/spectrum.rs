//! The extreme eigenvalues of X², and what follows from them for a sign function.

use klover_fields::{Failure, require};
use klover_kernels::Kernel;

/// The extreme eigenvalues of X², with X = γ5 (D − ρ).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spectrum(pub(super) klover_overlap::Spectrum);

impl Spectrum {
    /// Measures them to about eight digits, for 0 < `rho` < 2. Collective.
    pub fn measure(kernel: &Kernel, rho: f64) -> Result<Self, Failure> {
        require_rho(rho)?;
        klover_overlap::Spectrum::measure(kernel, rho, &()).map(Self)
    }

    /// λ_min.
    pub fn min(&self) -> f64 {
        self.0.min
    }

    /// λ_max.
    pub fn max(&self) -> f64 {
        self.0.max
    }

    /// The interval that `klover run` gives to Chebyshev and Zolotarev functions: [0.5 λ_min, 1.1 λ_max], rounded
    /// outwards to three digits.
    pub fn default_interval(&self) -> [f64; 2] {
        self.0.default_interval()
    }

    /// The `scale = "auto"` of Kenney-Laub and Neuberger functions: √(λ_min λ_max), to three digits.
    pub fn central_scale(&self) -> f64 {
        self.0.central_scale()
    }
}

/// Only between 0 and 2 has the free operator one flavour.
pub(super) fn require_rho(rho: f64) -> Result<(), Failure> {
    require(0.0 < rho && rho < 2.0, "rho", "between 0 and 2", rho)
}

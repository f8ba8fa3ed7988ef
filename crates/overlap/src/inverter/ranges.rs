//! What an inverter accepts.

use std::sync::Arc;

use klover_fields::{Failure, Space, Spinors, require};
use klover_solvers::worst;

use super::settings::Settings;
use crate::{Approximation, Deflated};

/// As many as `Spinors::try_zeros` allows.
const MOST_SOURCES: usize = 4096;

/// The bare kernel has no use for ρ.
pub(super) fn check_operator(kernel: Deflated, rho: f64, sign: Option<Approximation>) -> Result<(), Failure> {
    if let Some(modes) = kernel.modes {
        require(modes.rho == rho, "rho", &format!("that of the exact modes, {}", modes.rho), rho)?;
    }
    let Some(sign) = sign else { return Ok(()) };
    require(0.0 < rho && rho < 2.0, "rho", "between 0 and 2", rho)?;
    sign.check()
}

pub(super) fn check_settings(settings: &Settings, width: usize) -> Result<(), Failure> {
    let check_tolerance =
        |name, value: f64| require(0.0 < value && value < 1.0, name, "between 0 and 1", value);
    check_tolerance("tolerance", settings.tolerance)?;
    if let Some(inner_tolerance) = settings.inner_tolerance {
        check_tolerance("inner_tolerance", inner_tolerance)?;
    }
    let is_allowed = (4..=MOST_SOURCES).contains(&width) && width.is_multiple_of(4);
    require(is_allowed, "the width", &format!("a multiple of 4 from 4 to {MOST_SOURCES}"), width)
}

pub(super) fn check_mass(mass: f64, rho: f64, sign: Option<Approximation>) -> Result<(), Failure> {
    if sign.is_none() {
        return require(mass.is_finite(), "the mass", "finite", mass);
    }
    let expected = format!("at least 0 and below 2 rho = {}", 2.0 * rho);
    require((0.0..2.0 * rho).contains(&mass), "the mass", &expected, mass)
}

/// `space` is the kernel's. Collective.
pub(super) fn check_fields(
    space: &Arc<Space>,
    source: &Spinors<f64>,
    solution: &Spinors<f64>,
) -> Result<(), Failure> {
    source.require_in(space)?;
    source.require_fits(solution)?;
    let norm = worst(&source.norms());
    require(norm.is_finite(), "the source's norm", "finite", norm)
}

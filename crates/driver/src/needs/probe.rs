//! What a measurement is given to estimate its cost from.

use std::sync::Arc;

use klover_fields::{Links, Space};
use klover_kernels::Kernel;
use klover_overlap::{Approximation, Costs};

use crate::input::RunInput;

/// The first field, on one core, with as much as the measurement needs.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    pub input: &'a RunInput,
    /// As they were read.
    pub links: &'a Links,
    /// That of the kernel's links.
    pub plaquette: f64,
    pub space: &'a Arc<Space>,
    /// The sources that are solved for at once.
    pub width: usize,
    /// With the seconds of its pass over one spinor in single precision, which is the unit of [`Costs`].
    pub kernel: Option<(&'a Kernel, f64)>,
    pub costs: Option<Costs<'a>>,
    pub sign: Option<Approximation>,
}

impl Probe<'_> {
    /// Of so many passes.
    pub fn seconds(&self, passes: f64) -> f64 {
        self.kernel.map_or(0.0, |(_, seconds)| passes * seconds)
    }

    /// The seconds of so many sign functions on one spinor, whose inner solves stop at `accuracy` unless the input
    /// decides.
    pub fn signs(&self, count: usize, sign: &Approximation, accuracy: f64) -> Option<f64> {
        let accuracy = self.input.solver.inner_tolerance.unwrap_or(accuracy);
        Some(self.seconds(count as f64 * self.costs?.sign(sign, accuracy)?))
    }
}

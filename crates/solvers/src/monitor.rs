//! How a solve reports to its caller.

use klover_fields::{Pulse, Spinors};

/// Watches a solve, for progress, checkpoints and stops. Both methods are collective.
pub trait Monitor: Pulse {
    /// Hears of each outer iteration and its relative residual. Returns whether it wants a checkpoint now.
    fn step(&self, iteration: usize, residual: f64) -> bool;

    /// Is given the solution so far, if it wanted a checkpoint and this one is no worse than the last.
    fn checkpoint(&self, solution: &Spinors<f64>);
}

/// Watches nothing.
impl Monitor for () {
    fn step(&self, _: usize, _: f64) -> bool {
        false
    }

    fn checkpoint(&self, _: &Spinors<f64>) {}
}

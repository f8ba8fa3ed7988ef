//! A guess from the solutions for other masses.
//!
//! D_m = m + factor(m) · D_0, so D_m x_j is known for a solution x_j at any other mass: it is a sum of b and
//! x_j. The combination of the x_j with the least residual therefore costs no kernel application.
//!
//! Brower et al., Nucl. Phys. B484 (1997) 353, guess from earlier solutions along a molecular-dynamics trajectory.

use std::collections::VecDeque;

use klover_fields::{C64, Spinors, Term};
use klover_solvers::worst;
use nalgebra::{DMatrix, DVector};

use super::SOURCES;
use crate::inverter::equation::{Equation, Shift};

/// The masses whose solutions are kept, the one under way included. Narrow blocks mean that memory is short.
const MASSES: usize = 5;
const MASSES_IN_NARROW_BLOCKS: usize = 2;

/// The square of single precision's rounding, in which the solutions are kept.
const LEAST_RIDGE: f64 = 1e-14;

struct Entry {
    mass: f64,
    /// ⟨x, b⟩, by which its source is recognised.
    fingerprint: Vec<C64>,
    solution: Spinors<f32>,
}

/// The latest solutions.
pub(super) struct History {
    entries: VecDeque<Entry>,
    width: usize,
}

impl History {
    pub(super) fn new(width: usize) -> Self {
        Self { entries: VecDeque::new(), width }
    }

    /// How many solutions are kept for so many masses, the one under way included.
    pub(super) fn length(width: usize, masses: usize) -> usize {
        let most = if width >= SOURCES { MASSES } else { MASSES_IN_NARROW_BLOCKS };
        masses.clamp(1, most) * SOURCES.div_ceil(width)
    }

    pub(super) fn remember(&mut self, equation: &Equation) {
        let solution = equation.solution.to();
        let fingerprint = solution.dot(&equation.source.to());
        self.entries.push_back(Entry { mass: equation.mass, fingerprint, solution });
    }

    /// Makes room for this solve. If its solution is still zero, sets that to the best guess.
    pub(super) fn guess(&mut self, equation: &mut Equation) {
        if worst(&equation.solution.norms()) == 0.0 {
            self.combine(equation);
        }
        let is_same_mass = |entry: &Entry| entry.mass == equation.mass;
        if self.entries.iter().filter(|entry| is_same_mass(entry)).count() >= Self::length(self.width, 1) {
            self.entries.retain(|entry| !is_same_mass(entry));
        }
        if self.entries.len() >= Self::length(self.width, usize::MAX) {
            self.entries.pop_front();
        }
    }

    fn combine(&self, equation: &mut Equation) {
        let single = equation.source.to::<f32>();
        let is_usable = |entry: &&Entry| {
            entry.solution.width() == single.width() && entry.solution.dot(&single) == entry.fingerprint
        };
        let entries: Vec<_> = self.entries.iter().filter(is_usable).collect();
        if entries.is_empty() {
            return;
        }
        // The images are nearly parallel, so their products need double precision.
        let image = |entry: &&Entry| {
            let Shift { own, factor } = equation.in_terms_of(entry.mass);
            let mut image = entry.solution.to::<f64>();
            image.assign(&[Term::old(own), equation.source.times(factor)]);
            image
        };
        let images: Vec<_> = entries.iter().map(image).collect();
        let all: Vec<_> = images.iter().chain([equation.source]).collect();
        let products: Vec<_> = images.iter().map(|image| image.overlaps(&all)).collect();
        // The ridge stands for the errors of the x_j, which large weights would magnify.
        let ridge = equation.tolerance().powi(2).max(LEAST_RIDGE);
        let count = entries.len();
        let best = |s: usize| {
            let normal = DMatrix::from_fn(count, count, |i, j| {
                products[i][j][s].re * if i == j { 1.0 + ridge } else { 1.0 }
            });
            let right = DVector::from_fn(count, |i, _| products[i][count][s].re);
            normal.cholesky().map_or(DVector::zeros(count), |factors| factors.solve(&right))
        };
        let weights: Vec<_> = (0..single.width()).map(best).collect();
        for (n, entry) in entries.iter().enumerate() {
            let of_entry: Vec<_> = weights.iter().map(|of_source| of_source[n]).collect();
            equation.solution.convert(true, &of_entry, &entry.solution);
        }
    }
}

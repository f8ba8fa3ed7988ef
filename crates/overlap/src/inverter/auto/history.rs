//! A guess from the solutions for other masses.
//!
//! D_m = own(m) + factor(m) · D_0, so D_m x_j is known for a solution x_j at any other mass: it is a sum of b
//! and x_j. The combination of the x_j with the least residual therefore costs no kernel application.

use std::collections::VecDeque;

use klover_fields::{C64, Spinors};
use nalgebra::{DMatrix, DVector};

use super::split;
use crate::inverter::equation::Equation;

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

    /// How many solutions are kept for so many masses. Narrow blocks mean that memory is short.
    pub(super) fn length(width: usize, masses: usize) -> usize {
        masses.min(if width >= 12 { 4 } else { 2 }) * 12_usize.div_ceil(width)
    }

    pub(super) fn remember(&mut self, equation: &Equation) {
        let is_same_mass = |entry: &Entry| entry.mass == equation.mass;
        if self.entries.iter().filter(|entry| is_same_mass(entry)).count() >= Self::length(self.width, 1) {
            self.entries.retain(|entry| !is_same_mass(entry));
        }
        if self.entries.len() >= Self::length(self.width, usize::MAX) {
            self.entries.pop_front();
        }
        let solution = equation.solution.to();
        self.entries.push_back(Entry {
            mass: equation.mass,
            fingerprint: solution.dot(&equation.source.to()),
            solution,
        });
    }

    /// Sets the solution to the best guess, if there is one, and returns its relative residuals.
    pub(super) fn guess(&self, equation: &mut Equation) -> Option<Vec<f64>> {
        let single = equation.source.to::<f32>();
        let is_usable = |entry: &&Entry| {
            entry.solution.width() == single.width() && entry.solution.dot(&single) == entry.fingerprint
        };
        let entries: Vec<_> = self.entries.iter().filter(is_usable).collect();
        if entries.is_empty() {
            return None;
        }
        // The images are nearly parallel, so their products need double precision.
        let (own, factor) = split(equation, equation.mass);
        let image = |entry: &&Entry| {
            let ((their_own, their_factor), mut image) =
                (split(equation, entry.mass), entry.solution.to::<f64>());
            let ratio = factor / their_factor;
            image.assign(&[klover_fields::Term::old(own - ratio * their_own), equation.source.times(ratio)]);
            image
        };
        let images: Vec<_> = entries.iter().map(image).collect();
        let all: Vec<_> = images.iter().chain([equation.source]).collect();
        let products: Vec<_> = all.iter().map(|field| field.overlaps(&all)).collect();
        let (count, mut weights, mut residuals) =
            (entries.len(), vec![Vec::new(); entries.len()], Vec::new());
        for s in 0..single.width() {
            let normal = DMatrix::from_fn(count, count, |i, j| {
                products[j][i][s].re * if i == j { 1.0 + 1e-14 } else { 1.0 }
            });
            let right = DVector::from_fn(count, |i, _| products[count][i][s].re);
            let solved = normal.cholesky()?.solve(&right);
            weights.iter_mut().zip(&solved).for_each(|(weights, &weight)| weights.push(weight));
            residuals.push((1.0 - solved.dot(&right) / products[count][count][s].re).max(1e-14).sqrt());
        }
        for (entry, weights) in entries.iter().zip(&weights) {
            equation.solution.convert(true, weights, &entry.solution);
        }
        Some(residuals)
    }
}

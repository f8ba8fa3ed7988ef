//! The flexible generalised conjugate residual method.

use klover_fields::{C64, Real, Spinors, Term};

use crate::quotients;

/// Minimises ‖b − A x‖ over directions that the caller brings, from any preconditioner, each with its image
/// under A to any accuracy. It holds the residual, and two fields per step.
///
/// Only the images are made orthogonal. The directions stay as they came, and are combined once, at the end.
pub struct Gcr<T: Real> {
    residual: Spinors<T>,
    norms: Vec<f64>,
    steps: Vec<Step<T>>,
}

struct Step<T: Real> {
    direction: Spinors<T>,
    image: Spinors<T>,
    image_norms: Vec<f64>,
    /// The multiples of earlier images that were taken from this one.
    removed: Vec<Vec<C64>>,
    /// The multiple of this image that was taken from the residual.
    length: Vec<C64>,
}

impl<T: Real> Gcr<T> {
    /// Starts from x = 0.
    pub fn new(b: Spinors<T>) -> Self {
        Self { norms: b.norms_squared(), residual: b, steps: Vec::new() }
    }

    /// b − A x, by the recursion.
    pub fn residual(&self) -> &Spinors<T> {
        &self.residual
    }

    /// ‖b − A x‖ for each source.
    pub fn residuals(&self) -> Vec<f64> {
        self.norms.iter().map(|norm| norm.sqrt()).collect()
    }

    /// The number of directions so far.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Adds a direction, with `image` = A · `direction`.
    pub fn step(&mut self, direction: Spinors<T>, mut image: Spinors<T>) {
        let earlier = self.steps.iter().map(|step| &step.image);
        let overlaps = image.overlaps(&earlier.chain([&self.residual]).collect::<Vec<_>>());
        let removed: Vec<_> =
            self.steps.iter().zip(&overlaps).map(|(step, o)| quotients(o, &step.image_norms)).collect();
        let terms = self.steps.iter().zip(&removed).map(|(step, factor)| step.image.times(factor).negated());
        let image_norms = image.assign_with_norms(&terms.chain([Term::old(1.0)]).collect::<Vec<_>>());
        // The residual is orthogonal to the earlier images, so its overlap is the same as before.
        let along: Vec<_> = overlaps[self.steps.len()].iter().map(C64::conj).collect();
        let length = quotients(&along, &image_norms);
        self.norms = self.residual.assign_with_norms(&[Term::old(1.0), image.times(&length).negated()]);
        self.steps.push(Step { direction, image, image_norms, removed, length });
    }

    /// Forgets its directions, and starts again from x = 0 and the present residual.
    pub fn restart(&mut self) {
        self.steps.clear();
    }

    /// The solution so far, less the one after the first `since` steps.
    pub fn solution(&self, since: usize) -> Spinors<T> {
        let zero = vec![C64::ZERO; self.residual.width()];
        let length =
            |(k, step): (usize, &Step<T>)| if k < since { zero.clone() } else { step.length.clone() };
        let mut weights: Vec<_> = self.steps.iter().enumerate().map(length).collect();
        for (k, step) in self.steps.iter().enumerate().rev() {
            let (earlier, this) = weights.split_at_mut(k);
            for (weight, removed) in earlier.iter_mut().zip(&step.removed) {
                (0..weight.len()).for_each(|s| weight[s] -= removed[s] * this[0][s]);
            }
        }
        let mut solution = self.residual.like();
        solution.assign(
            &self.steps.iter().zip(&weights).map(|(step, w)| step.direction.times(w)).collect::<Vec<_>>(),
        );
        solution
    }
}

//! GCR with one search space for all sources, which may hold directions from earlier solves.
//!
//! The sources of a propagator share their slowest modes, so what one of them finds serves the others, and later
//! solves too. This is for preconditioners: it solves normal equations in single precision.
//!
//! It is the method of [`Gcr`](crate::Gcr), with a small dense solve in place of the orthogonalisation.

use klover_fields::{C64, Spinors, Term};
use nalgebra::DMatrix;

use crate::basis::{combination, products};

/// The share by which the diagonal of the normal equations is raised. It lies well above their rounding, so
/// directions that depend on each other do no harm.
const RIDGE: f64 = 1e-5;

/// Images whose squared norm is below this count as zero, since their products underflow.
const NEGLIGIBLE: f64 = 1e-24;

/// Blocks of directions, each with its image under an operator A.
#[derive(Default)]
pub struct SearchSpace {
    directions: Vec<Spinors<f32>>,
    images: Vec<Spinors<f32>>,
    /// The scalar products of the images.
    gram: DMatrix<C64>,
}

impl SearchSpace {
    /// Adds a block, with `image` about A · `direction`.
    pub fn push(&mut self, direction: Spinors<f32>, image: Spinors<f32>) {
        self.directions.push(direction);
        self.images.push(image);
        self.extend_gram(self.images.len() - 1);
    }

    /// Forgets all but the latest `blocks`.
    pub fn keep_latest(&mut self, blocks: usize) {
        let excess = self.images.len().saturating_sub(blocks);
        self.directions.drain(..excess);
        let vectors = self.images.drain(..excess).map(|image| image.width()).sum();
        self.gram = std::mem::take(&mut self.gram).remove_rows(0, vectors).remove_columns(0, vectors);
    }

    /// Changes the operator from A to `own` + `factor` · A.
    pub fn shift(&mut self, own: f64, factor: f64) {
        self.gram = DMatrix::default();
        for block in 0..self.images.len() {
            self.images[block].assign(&[Term::old(factor), self.directions[block].times(own)]);
            self.extend_gram(block);
        }
    }

    fn extend_gram(&mut self, block: usize) {
        let before = self.gram.nrows();
        let columns = products::of(&self.images[..=block], &self.images[block]);
        let (size, width) = columns.shape();
        self.gram.resize_mut(size, size, C64::ZERO);
        self.gram.rows_mut(before, width).copy_from(&columns.adjoint());
        self.gram.columns_mut(before, width).copy_from(&columns);
    }
}

/// Minimises ‖b − A x‖ for each source, over a [`SearchSpace`] and the directions that the caller brings. It gives
/// the space back as it was.
pub struct BlockGcr<'a> {
    space: &'a mut SearchSpace,
    /// The blocks that the space had.
    given: usize,
    b: &'a Spinors<f32>,
    /// ⟨image, b⟩, and the weight of each direction in x.
    overlaps: DMatrix<C64>,
    weights: DMatrix<C64>,
    residual: Spinors<f32>,
}

impl<'a> BlockGcr<'a> {
    /// Starts from the best x in the `space`.
    pub fn new(space: &'a mut SearchSpace, b: &'a Spinors<f32>) -> Self {
        let given = space.images.len();
        let overlaps = products::of(&space.images, b);
        let mut gcr = Self { space, given, b, overlaps, weights: DMatrix::default(), residual: b.like() };
        gcr.minimise();
        gcr
    }

    /// b − A x.
    pub fn residual(&self) -> &Spinors<f32> {
        &self.residual
    }

    /// The number of blocks that the caller has brought.
    pub fn steps(&self) -> usize {
        self.space.images.len() - self.given
    }

    /// Adds a block of directions, with `image` = A · `direction`.
    pub fn step(&mut self, direction: Spinors<f32>, image: Spinors<f32>) {
        let before = self.overlaps.nrows();
        let rows = products::of(std::slice::from_ref(&image), self.b);
        self.overlaps.resize_vertically_mut(before + rows.nrows(), C64::ZERO);
        self.overlaps.rows_mut(before, rows.nrows()).copy_from(&rows);
        self.space.push(direction, image);
        self.minimise();
    }

    fn minimise(&mut self) {
        let mut normal = self.space.gram.clone();
        normal.set_diagonal(&normal.map_diagonal(|square| (square.re * (1.0 + RIDGE) + NEGLIGIBLE).into()));
        // Only numbers that are not finite can make this fail, and they then pass into the residual.
        let broken = || self.overlaps.map(|_| f64::NAN.into());
        self.weights = normal.cholesky().map_or_else(broken, |factors| factors.solve(&self.overlaps));
        combination::sum(Some(self.b), &self.space.images, &-&self.weights, &mut self.residual);
    }

    /// x.
    pub fn solution(&self) -> Spinors<f32> {
        let mut x = self.b.like();
        combination::sum(None, &self.space.directions, &self.weights, &mut x);
        x
    }
}

impl Drop for BlockGcr<'_> {
    fn drop(&mut self) {
        let SearchSpace { directions, images, gram } = &mut *self.space;
        directions.truncate(self.given);
        images.truncate(self.given);
        let vectors = images.iter().map(Spinors::width).sum();
        gram.resize_mut(vectors, vectors, C64::ZERO);
    }
}

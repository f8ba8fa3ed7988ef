//! Many vectors that are mixed with each other, as eigensolvers and projections need.

mod combination;
mod products;

use std::sync::Arc;

use klover_fields::{C64, Real, Space, Spinor, Spinors};
use nalgebra::DMatrix;

use combination::Target;

/// Sites are taken this many at a time, so that what they share stays in the cache.
const TILE: usize = 4;

/// The columns of a tall matrix V, in blocks of 4.
pub struct Basis<T: Real> {
    pub(crate) blocks: Vec<Spinors<T>>,
}

impl<T: Real> Basis<T> {
    /// At least `count` vectors that are zero.
    pub fn zeros(space: &Arc<Space>, count: usize) -> Self {
        Self { blocks: (0..count.div_ceil(4)).map(|_| Spinors::zeros(space, 4)).collect() }
    }

    /// The number of vectors, a multiple of 4.
    pub fn count(&self) -> usize {
        4 * self.blocks.len()
    }

    /// The vectors, four at a time.
    pub fn blocks(&self) -> &[Spinors<T>] {
        &self.blocks
    }

    /// One vector's value at one site.
    pub fn get(&self, site: usize, vector: usize) -> Spinor {
        self.blocks[vector / 4].get(site, vector % 4)
    }

    /// Sets one vector's value at one site.
    pub fn set(&mut self, site: usize, vector: usize, value: &Spinor) {
        self.blocks[vector / 4].set(site, vector % 4, value);
    }

    /// A copy, in any precision.
    pub fn to<U: Real>(&self) -> Basis<U> {
        Basis { blocks: self.blocks.iter().map(Spinors::to).collect() }
    }

    /// V†ψ, with a row for each vector and a column for each source, by one reduction. Collective.
    pub fn components(&self, psi: &Spinors<T>) -> DMatrix<C64> {
        products::of(&self.blocks, psi)
    }

    /// out += V · `components`, or γ5 times that.
    pub fn add_to(&self, out: &mut Spinors<T>, components: &DMatrix<C64>, gamma5: bool) {
        combination::add(&self.blocks, components, out, if gamma5 { Target::AddGamma5 } else { Target::Add });
    }

    /// V†A V for a Hermitian A, which `image` applies to one block at a time. Collective.
    pub fn projected<E>(
        &self,
        image: impl Fn(&Spinors<T>) -> Result<Spinors<T>, E>,
    ) -> Result<DMatrix<C64>, E> {
        let mut matrix = DMatrix::zeros(self.count(), self.count());
        for (n, block) in self.blocks.iter().enumerate() {
            let columns = products::of(&self.blocks[..=n], &image(block)?);
            matrix.view_mut((4 * n, 0), (4, 4 * n + 4)).copy_from(&columns.adjoint());
            matrix.view_mut((0, 4 * n), (4 * n + 4, 4)).copy_from(&columns);
        }
        Ok(matrix.hermitian_part())
    }

    /// V = V · `matrix`, in place. Absent rows count as zero, and so do columns that would fill the last block.
    /// Rank 0's matrix is taken, since for equal eigenvalues a last bit could change it wholly. Collective.
    pub fn rotate(&mut self, matrix: &DMatrix<C64>) {
        let entries = self.blocks[0].space().domain().comm().broadcast(0, matrix.as_slice().to_vec());
        let matrix = DMatrix::from_vec(matrix.nrows(), matrix.ncols(), entries);
        self.blocks.truncate(matrix.nrows().div_ceil(4));
        combination::in_place(&mut self.blocks, &matrix);
        self.blocks.truncate(matrix.ncols().div_ceil(4));
    }
}

//! From a fine field to a coarse one, and back.
//!
//! The columns of P are the smooth vectors, each cut down to one aggregate and one chirality. The arithmetic is that
//! of [`Basis`](crate::Basis), with sums and factors for each aggregate and chirality.

use std::sync::Arc;

use klover_fields::simd::{BLOCK, ROW, Task, Vector};
use klover_fields::{C64, Space, Spinors};
use nalgebra::DMatrix;

use super::aggregates::Aggregates;
use super::field::{self, COARSE_VECTORS, SPAN, component, place};
use crate::basis::{Column, combination, products};

/// Sites are taken this many at a time, between two additions in double precision.
const TILE: usize = 8;

/// The second pass of Cholesky's orthonormalisation mends what the shift and the rounding of the first have left.
const PASSES: usize = 2;

/// The share by which the diagonal of the vectors' products is raised. It lies above their rounding, so vectors that
/// depend on each other within an aggregate do no harm.
const SHIFT: f64 = 1e-5;

/// The prolongation P, and its adjoint.
pub(super) struct Transfer {
    pub(super) aggregates: Aggregates,
    pub(super) vectors: Vec<Spinors<f32>>,
    coarse: Arc<Space>,
}

impl Transfer {
    pub(super) fn new(vectors: Vec<Spinors<f32>>) -> Self {
        assert_eq!(vectors.iter().map(Spinors::width).sum::<usize>(), COARSE_VECTORS);
        let aggregates = Aggregates::new(vectors[0].space().domain());
        let coarse = field::space(vectors[0].space(), aggregates.counts);
        let mut transfer = Self { aggregates, vectors, coarse };
        (0..PASSES).for_each(|_| transfer.orthonormalise());
        transfer
    }

    /// Makes the columns of P orthonormal.
    fn orthonormalise(&mut self) {
        let mut products = Vec::from_iter(self.vectors.iter().map(|block| self.restrict(block)));
        let sources = products.iter().enumerate();
        let sources = Vec::from_iter(sources.flat_map(|(n, block)| (0..block.width()).map(move |s| (n, s))));
        for aggregate in 0..self.aggregates.sites.len() {
            for chirality in 0..2 {
                let at = |products: &[Spinors<f32>], i: usize, j: usize| {
                    let (block, source) = sources[j];
                    let field = &products[block];
                    (
                        block,
                        aggregate * SPAN * field.stride()
                            + place(component(i, chirality), source, field.width()),
                    )
                };
                let gram = DMatrix::from_fn(COARSE_VECTORS, COARSE_VECTORS, |i, j| {
                    let (block, at) = at(&products, i, j);
                    C64::new(products[block].reals()[at].into(), products[block].reals()[at + ROW].into())
                });
                let factors = orthonormaliser(gram);
                for (n, factor) in factors.iter().enumerate() {
                    let (block, at) = at(&products, n % COARSE_VECTORS, n / COARSE_VECTORS);
                    products[block].reals_mut()[at] = factor.re as f32;
                    products[block].reals_mut()[at + ROW] = factor.im as f32;
                }
            }
        }
        self.vectors = products.iter().map(|factors| self.prolong(factors)).collect();
    }

    /// P†ψ.
    pub(super) fn restrict(&self, psi: &Spinors<f32>) -> Spinors<f32> {
        let columns = Column::all(&self.vectors, psi);
        let mut coarse = Spinors::scratch(&self.coarse, psi.width());
        let stride = SPAN * coarse.stride();
        psi.space().domain().workers().split(coarse.reals_mut(), stride, |aggregates, reals| {
            for (sites, out) in self.aggregates.sites[aggregates].iter().zip(reals.chunks_exact_mut(stride)) {
                // SAFETY: the path is available, and the columns and the sites are those of the field's space.
                unsafe { psi.space().simd().run(Restriction { columns: &columns, psi, sites, out }) };
            }
        });
        coarse
    }

    /// P φ.
    pub(super) fn prolong(&self, phi: &Spinors<f32>) -> Spinors<f32> {
        assert!(Arc::ptr_eq(phi.space(), &self.coarse), "the field is of another coarse grid");
        let space = self.vectors[0].space();
        let mut psi = Spinors::scratch(space, phi.width());
        let columns = Column::all(&self.vectors, &psi);
        let outputs = combination::written(&mut psi);
        let stride = SPAN * phi.stride();
        let workers = space.domain().workers();
        workers.run(|part| {
            for aggregate in workers.range(part, self.aggregates.sites.len()) {
                let task = Prolongation {
                    columns: &columns,
                    outputs: &outputs,
                    sites: &self.aggregates.sites[aggregate],
                    phi: &phi.reals()[aggregate * stride..][..stride],
                };
                // SAFETY: the path is available, all columns are of this space, and aggregates are disjoint.
                unsafe { space.simd().run(task) };
            }
        });
        psi
    }
}

/// The upper triangular T for which T†·`gram`·T is the unit matrix, but for the shift.
fn orthonormaliser(mut gram: DMatrix<C64>) -> DMatrix<C64> {
    let unit = DMatrix::<C64>::identity(COARSE_VECTORS, COARSE_VECTORS);
    gram += unit.scale(SHIFT * gram.trace().re / COARSE_VECTORS as f64);
    let inverse = gram.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&unit));
    inverse.map_or(unit, |inverse| inverse.adjoint())
}

/// One coarse site of P†ψ.
struct Restriction<'a> {
    columns: &'a [Column<f32>],
    psi: &'a Spinors<f32>,
    sites: &'a [usize],
    out: &'a mut [f32],
}

impl Task<f32> for Restriction<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Vector<Real = f32>>(self) {
        let width = self.psi.width();
        // For each block of sources, block of vectors and chirality: rotation, re and im, and a row.
        let mut sums = vec![[[[0.0; 8 * ROW]; 2]; COARSE_VECTORS / 4]; width / 4];
        let mut rotated = [[[0.0; BLOCK]; 4]; TILE];
        for sites in self.sites.chunks(TILE) {
            for (block, sums) in sums.iter_mut().enumerate() {
                for (rotated, site) in rotated.iter_mut().zip(sites) {
                    products::rotate(&self.psi.reals()[site * self.psi.stride() + block * BLOCK..], rotated);
                }
                for (column, sums) in self.columns.iter().zip(sums) {
                    for chirality in 0..2 {
                        let lanes = chirality * ROW / 2..(chirality + 1) * ROW / 2;
                        let pairs = sites.iter().copied().zip(&rotated);
                        // SAFETY: the caller vouches for the register and the sites.
                        unsafe {
                            products::accumulate::<V::Chiral>(*column, pairs, lanes, &mut sums[chirality])
                        };
                    }
                }
            }
        }
        for source in 0..width {
            for vector in 0..COARSE_VECTORS {
                for chirality in 0..2 {
                    let rotation = (4 + source % 4 - vector % 4) % 4;
                    let rows = &sums[source / 4][vector / 4][chirality][2 * rotation * ROW + vector % 4..];
                    let at = place(component(vector, chirality), source, width);
                    self.out[at] = (rows[0] + rows[4]) as f32;
                    self.out[at + ROW] = (rows[ROW] + rows[ROW + 4]) as f32;
                }
            }
        }
    }
}

/// P φ on the sites of one aggregate.
struct Prolongation<'a> {
    columns: &'a [Column<f32>],
    outputs: &'a [Column<f32>],
    sites: &'a [usize],
    phi: &'a [f32],
}

impl Task<f32> for Prolongation<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Vector<Real = f32>>(self) {
        let width = 4 * self.outputs.len();
        let mut factors = vec![[[0.0; 8 * ROW]; COARSE_VECTORS / 4]; self.outputs.len()];
        for source in 0..width {
            for vector in 0..COARSE_VECTORS {
                let rotation = (4 + source % 4 - vector % 4) % 4;
                let rows = &mut factors[source / 4][vector / 4][2 * rotation * ROW + vector % 4..];
                for spin in 0..4 {
                    let at = place(component(vector, spin / 2), source, width);
                    rows[4 * spin] = self.phi[at];
                    rows[ROW + 4 * spin] = self.phi[at + ROW];
                }
            }
        }
        for &site in self.sites {
            for (output, factors) in self.outputs.iter().zip(&factors) {
                // SAFETY: the caller vouches for the register, and the site is this task's own.
                unsafe {
                    output
                        .write(site, combination::one_block::<V>(self.columns, site, factors.as_flattened()))
                };
            }
        }
    }
}

//! Fields on a coarse grid. They are stored as spinor fields, so that all linear algebra and solvers serve them.

use std::sync::Arc;

use klover_domain::{Coords, Domain};
use klover_fields::Space;
use klover_fields::simd::{BLOCK, ROW};

/// The smooth vectors from which a coarse grid is made.
pub const COARSE_VECTORS: usize = 24;

/// The complex numbers of one source at a coarse site: each vector in each chirality.
pub(super) const COMPONENTS: usize = 2 * COARSE_VECTORS;

/// The sites of a spinor field that hold one coarse site. They follow each other along x.
pub(super) const SPAN: usize = COMPONENTS / 12;

/// The space of coarse fields, for a rank with so many coarse sites in each direction.
pub(super) fn space(fine: &Space, counts: Coords) -> Arc<Space> {
    let [x, y, z, t] = counts;
    let domain: &Domain = fine.domain();
    Space::new(domain.with_local_dims([SPAN * x, y, z, t]), fine.simd())
}

/// The component for a vector and a chirality.
pub(super) const fn component(vector: usize, chirality: usize) -> usize {
    4 * (vector / 2) + 2 * chirality + vector % 2
}

/// Where the real part of a component lies within a coarse site, in a field of this `width`. The imaginary part is
/// one row further.
#[inline(always)]
pub(super) const fn place(component: usize, source: usize, width: usize) -> usize {
    let block = component / 12 * (width / 4) + source / 4;
    block * BLOCK + component % 12 / 4 * 2 * ROW + 4 * (component % 4) + source % 4
}

//! Sources, contractions and the measures of operator quality, against their definitions and across process grids.

mod gaussian;
mod mesons;
mod nucleon;
mod quality;
mod sources;

use std::sync::Arc;

use klover_domain::{Coords, Domain, Workers, on_ranks};
use klover_fields::{Simd, Space};

const DIMS: Coords = [4, 2, 2, 6];

/// Grids with their threads. Local extents of 1 and 3 occur.
const SOLO: (Coords, usize) = ([1, 1, 1, 1], 1);
const THREADED: (Coords, usize) = ([1, 1, 1, 2], 2);
const SIXTEEN: (Coords, usize) = ([2, 2, 2, 2], 1);

/// What each rank finds.
fn on_grid<R: Send>(
    dims: Coords,
    (grid, threads): (Coords, usize),
    job: impl Fn(&Arc<Space>) -> R + Sync,
) -> Vec<R> {
    on_ranks(grid.iter().product(), |comm| {
        job(&Space::new(Domain::new(dims, Some(grid), comm, Workers::new(threads)).unwrap(), Simd::best()))
    })
}

//! The process grid: which boxes a lattice is cut into. Pure arithmetic, with no communication.

use crate::Reach;

/// Extents or coordinates, as x, y, z, t.
pub type Coords = [usize; 4];

/// A displacement, or coordinates that may lie in a halo, as x, y, z, t.
pub type Offset = [isize; 4];

/// Tables hold site numbers in 32 bits, and count halo sites and spare slots after a rank's own.
const MOST_PADDED_SITES: u128 = 1 << 28;

/// The number of a site in a box, with x fastest.
pub fn index_of(coords: Coords, dims: Coords) -> usize {
    ((coords[3] * dims[2] + coords[2]) * dims[1] + coords[1]) * dims[0] + coords[0]
}

/// The inverse of [`index_of`].
pub fn coords_of(mut index: usize, dims: Coords) -> Coords {
    dims.map(|extent| {
        let coordinate = index % extent;
        index /= extent;
        coordinate
    })
}

/// Why a lattice cannot be cut as asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LayoutError {
    /// An extent is odd, below 2 or absurdly large.
    #[error("the lattice {0:?} needs even extents from 2 to 16384")]
    Extents(Coords),
    /// The given grid has another number of ranks than the job.
    #[error("the grid {grid:?} does not multiply to the job's {ranks} rank(s)")]
    GridSize {
        /// The given grid.
        grid: Coords,
        /// The job's ranks.
        ranks: usize,
    },
    /// The given grid leaves a remainder.
    #[error("the grid {grid:?} does not divide the lattice {dims:?}")]
    GridRemainder {
        /// The given grid.
        grid: Coords,
        /// The lattice.
        dims: Coords,
    },
    /// No grid has that many ranks.
    #[error("{ranks} ranks cannot divide the lattice {dims:?}; the nearest that can: {}", or(nearest))]
    Ranks {
        /// The job's ranks.
        ranks: usize,
        /// The lattice.
        dims: Coords,
        /// The nearest usable counts below and above.
        nearest: Vec<usize>,
    },
    /// One rank's box is beyond any memory.
    #[error("a box of {0:?} sites is too large for the memory of one rank; use more ranks")]
    TooLarge(Coords),
    /// The caller started MPI with `MPI_THREAD_SINGLE`.
    #[error("several threads per rank need an MPI that was started with MPI_THREAD_FUNNELED or more")]
    Threads,
}

fn or(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ")
}

/// A lattice and the process grid that divides it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    dims: Coords,
    grid: Coords,
}

impl Layout {
    /// Cuts `dims` for `ranks`: by `grid` if given, else by the grid with the least halo.
    pub fn new(dims: Coords, grid: Option<Coords>, ranks: usize) -> Result<Self, LayoutError> {
        if dims.iter().any(|&extent| !(2..=16384).contains(&extent) || extent % 2 == 1) {
            return Err(LayoutError::Extents(dims));
        }
        let layout = match grid {
            Some(grid) if (0..4).any(|mu| !dims[mu].is_multiple_of(grid[mu])) => {
                return Err(LayoutError::GridRemainder { grid, dims });
            }
            Some(grid) if grid.iter().product::<usize>() != ranks => {
                return Err(LayoutError::GridSize { grid, ranks });
            }
            Some(grid) => Self { dims, grid },
            None => Self::with_least_halo(dims, ranks)?,
        };
        if layout.padded().iter().map(|&extent| extent as u128).product::<u128>() > MOST_PADDED_SITES {
            return Err(LayoutError::TooLarge(layout.local_dims()));
        }
        Ok(layout)
    }

    /// Among equals, slow directions are cut first, which keeps faces contiguous in memory.
    fn with_least_halo(dims: Coords, ranks: usize) -> Result<Self, LayoutError> {
        let [xs, ys, zs, ts] = dims.map(|n| (1..=n).filter(|&d| n.is_multiple_of(d)).collect::<Vec<_>>());
        let choices = [xs.len(), ys.len(), zs.len(), ts.len()];
        let grids = (0..choices.iter().product()).map(|choice| {
            let [x, y, z, t] = coords_of(choice, choices);
            [xs[x], ys[y], zs[z], ts[t]]
        });
        let size = |grid: &Coords| grid.iter().product::<usize>();
        let fitting = grids.clone().filter(|grid| size(grid) == ranks).map(|grid| Self { dims, grid });
        fitting.min_by_key(|layout| (layout.halo_sites(Reach::Diagonals), layout.grid)).ok_or_else(|| {
            let sizes = grids.map(|grid| size(&grid));
            let below = sizes.clone().filter(|&n| n < ranks).max();
            let above = sizes.filter(|&n| n > ranks).min();
            LayoutError::Ranks { ranks, dims, nearest: below.into_iter().chain(above).collect() }
        })
    }

    /// The same grid, with boxes of the extents `local`, which may be odd.
    pub fn with_local_dims(&self, local: Coords) -> Self {
        Self { dims: std::array::from_fn(|mu| local[mu] * self.grid[mu]), grid: self.grid }
    }

    /// The whole lattice's extents.
    pub fn dims(&self) -> Coords {
        self.dims
    }

    /// Ranks per direction. Ranks are numbered with x fastest, so t is the direction that leaves a node.
    pub fn grid(&self) -> Coords {
        self.grid
    }

    /// One rank's extents.
    pub fn local_dims(&self) -> Coords {
        std::array::from_fn(|mu| self.dims[mu] / self.grid[mu])
    }

    /// One rank's number of sites.
    pub fn volume(&self) -> usize {
        self.local_dims().iter().product()
    }

    /// The whole lattice's number of sites.
    pub fn global_volume(&self) -> usize {
        self.dims.iter().product()
    }

    /// The global coordinates of a rank's first site.
    pub fn origin(&self, rank: usize) -> Coords {
        let (place, local) = (coords_of(rank, self.grid), self.local_dims());
        std::array::from_fn(|mu| place[mu] * local[mu])
    }

    /// The rank that has the site at global coordinates, unless they are off the lattice.
    pub fn owner(&self, global: Coords) -> Option<usize> {
        let local = self.local_dims();
        let place: Coords = std::array::from_fn(|mu| global[mu] / local[mu]);
        (0..4).all(|mu| place[mu] < self.grid[mu]).then(|| index_of(place, self.grid))
    }

    /// Whether a direction is cut. One that is not wraps around within the rank and has no halo.
    pub fn is_divided(&self, mu: usize) -> bool {
        self.grid[mu] > 1
    }

    /// The number of sites that one rank receives, and sends, in a halo exchange.
    pub fn halo_sites(&self, reach: Reach) -> usize {
        let local = self.local_dims();
        match reach {
            Reach::Diagonals => self.padded().iter().product::<usize>() - self.volume(),
            Reach::Faces => {
                (0..4).filter(|&mu| self.is_divided(mu)).map(|mu| 2 * self.volume() / local[mu]).sum()
            }
        }
    }

    pub(crate) fn padded(&self) -> Coords {
        let local = self.local_dims();
        std::array::from_fn(|mu| local[mu] + if self.is_divided(mu) { 2 } else { 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_grid_has_the_least_halo_and_prefers_time() {
        assert_eq!(Layout::new([8, 8, 8, 8], None, 2).unwrap().grid(), [1, 1, 1, 2]);
        assert_eq!(Layout::new([32, 4, 4, 4], None, 4).unwrap().grid(), [4, 1, 1, 1]);
        assert_eq!(Layout::new([2, 2, 2, 2], None, 16).unwrap().local_dims(), [1; 4]);
    }

    #[test]
    fn an_impossible_rank_count_names_its_neighbours() {
        let error = Layout::new([4, 4, 4, 8], None, 5).unwrap_err();
        assert!(error.to_string().ends_with("the nearest that can: 4 or 8"), "{error}");
        let error = Layout::new([2, 2, 2, 2], None, 17).unwrap_err();
        assert!(error.to_string().ends_with("the nearest that can: 16"), "{error}");
    }

    #[test]
    fn bad_grids_and_lattices_are_refused() {
        let refusal = |dims, grid, ranks| Layout::new(dims, grid, ranks).unwrap_err();
        assert!(matches!(refusal([4; 4], Some([0, 1, 1, 1]), 1), LayoutError::GridRemainder { .. }));
        assert!(matches!(refusal([4; 4], Some([3, 1, 1, 1]), 3), LayoutError::GridRemainder { .. }));
        assert!(matches!(refusal([4; 4], Some([2, 1, 1, 1]), 4), LayoutError::GridSize { .. }));
        assert!(matches!(refusal([4, 4, 3, 4], None, 1), LayoutError::Extents(_)));
        assert!(matches!(refusal([16384; 4], None, 1), LayoutError::TooLarge(_)));
    }
}

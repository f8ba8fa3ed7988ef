//! How a rank's box is cut into the small boxes that become the sites of a coarse grid.

use klover_domain::{Coords, Domain, Layout, coords_of, index_of};

/// The edge that an aggregate has if it divides the local extent. Otherwise edges are as near to it as they can be.
const EDGE: usize = 4;

/// No aggregate reaches across ranks.
pub(super) struct Aggregates {
    local: Coords,
    /// The aggregates of one rank in each direction.
    pub(super) counts: Coords,
    /// The sites of each.
    pub(super) sites: Vec<Vec<usize>>,
}

impl Aggregates {
    pub(super) fn counts(layout: &Layout) -> Coords {
        layout.local_dims().map(|extent| ((extent + EDGE / 2) / EDGE).max(1))
    }

    pub(super) fn new(domain: &Domain) -> Self {
        let local = domain.layout().local_dims();
        let counts = Self::counts(domain.layout());
        let mut sites = vec![Vec::new(); counts.iter().product()];
        for site in 0..domain.volume() {
            let x = coords_of(site, local);
            sites[index_of(std::array::from_fn(|mu| x[mu] * counts[mu] / local[mu]), counts)].push(site);
        }
        Self { local, counts, sites }
    }

    /// Whether the link along `mu` from this local coordinate leaves its aggregate, or comes back to it round the
    /// lattice.
    pub(super) fn is_left_from(&self, mu: usize, coordinate: isize) -> bool {
        let place =
            |coordinate: isize| (coordinate * self.counts[mu] as isize).div_euclid(self.local[mu] as isize);
        place(coordinate) != place(coordinate + 1)
    }
}

//! A rank's sites, sorted by parity and grouped into lanes, with their neighbours.

use klover_domain::{Domain, Layout, Offset, Reach, coords_of};
use klover_fields::PLANES;

use super::lanes::LANES;

/// For each lane, the place of a site among those of its parity.
pub(crate) type Places = [u32; LANES];

/// Own sites x of one parity, one for each lane.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    /// The numbers of x in the whole lattice.
    pub(crate) global: [u64; LANES],
    /// The last batch of a parity fills its spare lanes with copies of a site. Sums must leave them out.
    pub(crate) used: usize,
    pub(crate) here: Places,
    /// x + μ̂.
    pub(crate) up: [Places; 4],
    /// x − μ̂.
    pub(crate) down: [Places; 4],
    /// x + μ̂ − ν̂, for μ ≠ ν.
    pub(crate) across: [[Places; 4]; 4],
    /// x − μ̂ − ν̂, for each plane.
    pub(crate) below: [Places; 6],
}

/// The sites of one parity. Places count the lanes of the batches, and then the halo.
#[derive(Default)]
pub(crate) struct Sublattice {
    /// The domain's number for the site at each place.
    pub(crate) sites: Vec<u32>,
    pub(crate) batches: Vec<Batch>,
}

impl Sublattice {
    /// The number of places before the halo.
    pub(crate) fn own(&self) -> usize {
        self.batches.len() * LANES
    }
}

/// The even and the odd sites. Parity is that of the global coordinates, so it never depends on the grid.
pub(crate) struct Checkerboard {
    pub(crate) halves: [Sublattice; 2],
    /// 2 · place + parity, for each of the domain's own and halo sites.
    codes: Vec<u32>,
}

impl Checkerboard {
    pub(crate) fn new(domain: &Domain) -> Self {
        let (parities, volume) = (parities(domain), domain.volume());
        let mut board = Self { halves: Default::default(), codes: vec![0; parities.len()] };
        for parity in 0..2 {
            let mut sites: Vec<_> =
                (0..parities.len() as u32).filter(|&site| parities[site as usize] == parity).collect();
            let own = sites.partition_point(|&site| (site as usize) < volume);
            let padded = own.next_multiple_of(LANES);
            for (n, &site) in sites.iter().enumerate() {
                let place = if n < own { n } else { n - own + padded };
                board.codes[site as usize] = 2 * place as u32 + u32::from(parity);
            }
            let copies: Vec<_> = (own..padded).map(|_| sites[own - 1]).collect();
            sites.splice(own..own, copies);
            sites.shrink_to_fit();
            let batch = |n| Batch { used: LANES.min(own - n * LANES), ..Batch::default() };
            board.halves[usize::from(parity)] =
                Sublattice { sites, batches: (0..padded / LANES).map(batch).collect() };
        }
        for Sublattice { sites, batches } in &mut board.halves {
            domain.workers().split(batches, 1, |numbers, batches| {
                for (batch, sites) in batches.iter_mut().zip(sites[numbers.start * LANES..].chunks(LANES)) {
                    (0..LANES)
                        .for_each(|lane| batch.connect(lane, sites[lane] as usize, domain, &board.codes));
                }
            });
        }
        board
    }

    /// The parity and the place of a site of the domain.
    #[inline]
    pub(crate) fn find(&self, site: usize) -> (usize, usize) {
        let code = self.codes[site] as usize;
        (code % 2, code / 2)
    }

    /// An upper bound on the batches of both parities.
    pub(crate) fn batches(layout: &Layout) -> usize {
        layout.volume() / LANES + 2
    }

    /// An upper bound on the places of both parities.
    pub(crate) fn places(layout: &Layout) -> usize {
        Self::batches(layout) * LANES + layout.halo_sites(Reach::Diagonals)
    }

    pub(crate) fn bytes(layout: &Layout) -> usize {
        Self::batches(layout) * size_of::<Batch>() + 2 * Self::places(layout) * size_of::<u32>()
    }
}

impl Batch {
    fn connect(&mut self, lane: usize, site: usize, domain: &Domain, codes: &[u32]) {
        let x = domain.coords(site);
        let place = |a, mu: usize, b, nu: usize| {
            let mut step = [0; 4];
            step[mu] += a;
            step[nu] += b;
            codes[domain.neighbour(x, step)] / 2
        };
        self.global[lane] = domain.global_site(site) as u64;
        self.here[lane] = codes[site] / 2;
        for mu in 0..4 {
            self.up[mu][lane] = place(1, mu, 0, 0);
            self.down[mu][lane] = place(-1, mu, 0, 0);
        }
        for (plane, (mu, nu)) in PLANES.into_iter().enumerate() {
            self.across[mu][nu][lane] = place(1, mu, -1, nu);
            self.across[nu][mu][lane] = place(-1, mu, 1, nu);
            self.below[plane][lane] = place(-1, mu, -1, nu);
        }
    }
}

/// The parity of each own and halo site.
fn parities(domain: &Domain) -> Vec<u8> {
    let (layout, halo) = (domain.layout(), domain.halo(Reach::Diagonals));
    let depth = [0, 1, 2, 3].map(|mu| usize::from(layout.is_divided(mu)));
    let extents = std::array::from_fn(|mu| layout.local_dims()[mu] + 2 * depth[mu]);
    let origin = domain.origin().iter().sum::<usize>() as isize;
    let mut parities = vec![0; domain.volume() + halo.sites()];
    for index in 0..parities.len() {
        let within = coords_of(index, extents);
        let x: Offset = std::array::from_fn(|mu| within[mu] as isize - depth[mu] as isize);
        parities[halo.site(x)] = (origin + x.iter().sum::<isize>()).rem_euclid(2) as u8;
    }
    parities
}

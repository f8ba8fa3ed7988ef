//! From a contraction at each site to correlators: C(t, p) = Σ_x exp(−2πi Σ_k p_k x_k / L_k) c(x, t).

use std::f64::consts::TAU;

use klover_domain::{Coords, Domain};
use klover_fields::{C64, require_on_lattice};

/// Correlators, with x and t measured from the source.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Correlators {
    /// In units of 2π / L, by growing p².
    pub momenta: Vec<[i32; 3]>,
    /// Each channel's name, and its values by momentum and then time.
    pub channels: Vec<(&'static str, Vec<C64>)>,
}

/// All integer momenta with p² up to `largest`, by growing p².
pub fn momenta(largest: usize) -> Vec<[i32; 3]> {
    let reach = largest.isqrt() as i32;
    let square = |p: &[i32; 3]| p.iter().map(|p| p * p).sum::<i32>() as usize;
    let axis = || -reach..=reach;
    let cube = axis().flat_map(|x| axis().flat_map(move |y| axis().map(move |z| [x, y, z])));
    let mut momenta: Vec<_> = cube.filter(|p| square(p) <= largest).collect();
    momenta.sort_by_key(square);
    momenta
}

impl Correlators {
    /// One channel at one momentum, against time, if it is there.
    pub fn get(&self, channel: &str, momentum: [i32; 3]) -> Option<&[C64]> {
        let (_, values) = self.channels.iter().find(|(name, _)| *name == channel)?;
        let row = self.momenta.iter().position(|&p| p == momentum)?;
        let times = values.len() / self.momenta.len();
        values.get(row * times..(row + 1) * times)
    }

    /// The channels `names` of a source at `position`, from their values `contract(site)`. Collective.
    pub(crate) fn project<const N: usize>(
        domain: &Domain,
        position: Coords,
        max_momentum_squared: usize,
        names: [&'static str; N],
        contract: impl Fn(usize) -> [C64; N] + Sync,
    ) -> Self {
        require_on_lattice(domain, position).unwrap_or_else(|failure| panic!("{failure}"));
        let dims = domain.dims();
        let local = domain.layout().local_dims();
        let momenta = momenta(max_momentum_squared);
        // From the source forward to the local coordinate x.
        let distance = |x: usize, mu: usize| (domain.origin()[mu] + x + dims[mu] - position[mu]) % dims[mu];

        let mut traces = vec![[C64::ZERO; N]; domain.volume()];
        domain.workers().fill(&mut traces, contract);

        // The sums over this rank's part of each time slice, by momentum and local time.
        let slice = domain.volume() / local[3];
        let mut own = vec![[C64::ZERO; N]; momenta.len() * local[3]];
        domain.workers().fill(&mut own, |n| {
            let p = momenta[n / local[3]];
            let t = n % local[3];
            let phase = |x: usize, k: usize| {
                C64::cis(-TAU * f64::from(p[k]) * distance(x, k) as f64 / dims[k] as f64)
            };
            let phases = [0, 1, 2].map(|k| (0..local[k]).map(|x| phase(x, k)).collect::<Vec<_>>());
            let mut sums = [C64::ZERO; N];
            for (site, traces) in traces[t * slice..][..slice].iter().enumerate() {
                let phase: C64 =
                    (0..3).zip(domain.coords(site)).map(|(k, x)| phases[k][x as usize]).product();
                sums.iter_mut().zip(traces).for_each(|(sum, trace)| *sum += phase * trace);
            }
            sums
        });

        let mut all = vec![[C64::ZERO; N]; momenta.len() * dims[3]];
        for (n, sums) in own.into_iter().enumerate() {
            all[n / local[3] * dims[3] + distance(n % local[3], 3)] = sums;
        }
        domain.comm().sum(bytemuck::cast_slice_mut(&mut all));
        let named = |(n, name): (usize, _)| (name, all.iter().map(|sums| sums[n]).collect());
        Self { channels: names.into_iter().enumerate().map(named).collect(), momenta }
    }
}

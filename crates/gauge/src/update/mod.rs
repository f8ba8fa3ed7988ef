//! Monte Carlo updates for the Wilson gauge action, S = β Σ_P (1 − Re Tr P / 3).

#[cfg(test)]
mod equilibrium;
mod random;
mod su2;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use klover_domain::{Domain, Layout};
use klover_fields::{Links, Matrix, Simd};
use random::SweepRng;
use su2::{SUBGROUPS, Su2};

use crate::packed::{Half, LANES, Lanes, PackedLinks, Stored, Su3, Task};

/// The gauge field of a quenched Markov chain. Its methods are collective.
///
/// The links after any sequence of sweeps have the same bits for every process grid, thread count and
/// instruction set. They are the chain's whole state, and are projected onto SU(3) whenever they change.
///
/// ```
/// use klover_domain::Domain;
/// use klover_fields::Simd;
/// use klover_gauge::Chain;
///
/// let mut chain = Chain::cold(&Domain::solo([4; 4]).unwrap(), Simd::Portable);
/// for sweep in 0..20 {
///     chain.heat_bath(6.0, 1, sweep);
///     chain.overrelax();
/// }
/// assert!((chain.plaquette() - 0.6).abs() < 0.02);
/// ```
pub struct Chain {
    links: PackedLinks,
    simd: Simd,
}

impl Chain {
    /// Starts from unit links.
    pub fn cold(domain: &Arc<Domain>, simd: Simd) -> Self {
        Self { links: PackedLinks::new(domain, |_, _| Matrix::ONE), simd }
    }

    /// Starts from links that are SU(3) in double precision. Those of [`Chain::links`] continue their chain
    /// exactly.
    pub fn new(links: &Links, simd: Simd) -> Self {
        Self { links: PackedLinks::new(links.domain(), |site, mu| links.own()[site][mu]), simd }
    }

    /// The bytes that a chain takes on one rank.
    pub fn bytes(layout: &Layout) -> usize {
        PackedLinks::bytes(layout)
    }

    /// A copy of the present field.
    pub fn links(&self) -> Links {
        self.links.unpack()
    }

    /// One heat-bath sweep: each link is drawn anew within three SU(2) subgroups. `sweep` chooses the random
    /// numbers, so no two sweeps of a chain may share it.
    pub fn heat_bath(&mut self, beta: f64, seed: u64, sweep: u64) {
        self.sweep(Move::HeatBath { beta, rng: SweepRng::new(seed, sweep) });
    }

    /// One overrelaxation sweep: each link is reflected within three SU(2) subgroups, at constant action.
    pub fn overrelax(&mut self) {
        self.sweep(Move::Reflection);
    }

    fn sweep(&mut self, kind: Move) {
        for mu in 0..4 {
            for parity in 0..2 {
                self.links.change(mu, parity, |_, sites, links| {
                    Pass { sites, links, mu, kind }.dispatch(self.simd)
                });
                self.links.update_halo(mu, [parity == 0, parity == 1]);
            }
        }
    }

    /// The mean of Re Tr P / 3, to 10⁻¹², and like the links the same to the last bit on any grid.
    pub fn plaquette(&self) -> f64 {
        let sums = self.links.sum(2, |sites, sums| Plaquettes { sites, sums }.dispatch(self.simd));
        (sums[0] + sums[1] / DIGIT) / DIGIT / (18 * self.links.domain().layout().global_volume()) as f64
    }
}

#[derive(Clone, Copy)]
enum Move {
    HeatBath { beta: f64, rng: SweepRng },
    Reflection,
}

/// Moves links of one direction and parity, which do not interact.
struct Pass<'a> {
    sites: Half<'a>,
    links: &'a mut [[Stored; LANES]],
    mu: usize,
    kind: Move,
}

impl Task for Pass<'_> {
    #[inline(always)]
    fn run<L: Lanes>(self) {
        for (batch, links) in self.sites.batches.iter().zip(self.links) {
            let staples = self.sites.around(batch).staples::<L>(self.mu);
            let mut link = Su3::load(links.each_ref()).full();
            for (n, rows) in SUBGROUPS.into_iter().enumerate() {
                let preferred = Su2::preferred(&link, &staples, rows);
                let hit = SUBGROUPS.len() * self.mu + n;
                let rotation = match &self.kind {
                    Move::HeatBath { beta, rng } => {
                        preferred.heat_bath(*beta, rng, &batch.global, hit as u64)
                    }
                    Move::Reflection => preferred.reflection(),
                };
                rotation.rotate(&mut link, rows);
            }
            Su3([link.0[0], link.0[1]]).reunitarized().store(links);
        }
    }
}

/// Each site's plaquettes are summed as two whole numbers in this base. Up to 2³⁰ sites no such sum is
/// rounded, so its order does not matter.
const DIGIT: f64 = (1 << 18) as f64;

struct Plaquettes<'a> {
    sites: Half<'a>,
    sums: &'a mut [f64],
}

impl Task for Plaquettes<'_> {
    #[inline(always)]
    fn run<L: Lanes>(self) {
        for batch in self.sites.batches {
            let scaled = self.sites.around(batch).plaquettes::<L>() * L::splat(DIGIT);
            for &value in &scaled.values()[..batch.used] {
                let high = value.round_ties_even();
                self.sums[0] += high;
                self.sums[1] += ((value - high) * DIGIT).round_ties_even();
            }
        }
    }
}

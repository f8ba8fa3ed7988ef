//! Staples, plaquettes and clover leaves around a batch of sites.

use klover_fields::PLANES;

use super::lanes::prefetch;
use super::sites::{Batch, Places};
use super::{Colour, LANES, Lanes, Stored, Su3};

/// The links near the sites x of a batch.
pub(crate) struct Surroundings<'a> {
    pub(super) same: &'a [&'a [Stored]; 4],
    pub(super) other: &'a [&'a [Stored]; 4],
    pub(super) batch: &'a Batch,
}

#[inline(always)]
fn gather<L: Lanes>(links: &[Stored], [a, b, c, d]: Places) -> Su3<L> {
    // Later batches mostly want the links that follow, in more streams than the hardware can track.
    prefetch(links.as_ptr().wrapping_add(a as usize + 2 * LANES).cast::<[Stored; LANES]>());
    Su3::load([&links[a as usize], &links[b as usize], &links[c as usize], &links[d as usize]])
}

impl Surroundings<'_> {
    /// U_μ(x).
    #[inline(always)]
    pub(crate) fn here<L: Lanes>(&self, mu: usize) -> Su3<L> {
        gather(self.same[mu], self.batch.here)
    }

    /// U_μ(x + ν̂).
    #[inline(always)]
    fn up<L: Lanes>(&self, mu: usize, nu: usize) -> Su3<L> {
        gather(self.other[mu], self.batch.up[nu])
    }

    /// U_μ(x − ν̂).
    #[inline(always)]
    fn down<L: Lanes>(&self, mu: usize, nu: usize) -> Su3<L> {
        gather(self.other[mu], self.batch.down[nu])
    }

    /// U_μ(x − μ̂ + ν̂).
    #[inline(always)]
    fn across<L: Lanes>(&self, mu: usize, nu: usize) -> Su3<L> {
        gather(self.same[mu], self.batch.across[nu][mu])
    }

    /// The path from x to x + μ̂ by way of x + ν̂.
    #[inline(always)]
    fn upper_staple<L: Lanes>(&self, mu: usize, nu: usize) -> Su3<L> {
        self.here(nu).times(self.up(mu, nu)).times_adjoint(self.up(nu, mu))
    }

    /// The path from x to x + μ̂ by way of x − ν̂.
    #[inline(always)]
    fn lower_staple<L: Lanes>(&self, mu: usize, nu: usize) -> Su3<L> {
        self.down(nu, nu).adjoint().times(self.down(mu, nu)).times(self.across(nu, mu))
    }

    /// S_μ(x), the sum of the six staples from x to x + μ̂.
    #[inline(always)]
    pub(crate) fn staples<L: Lanes>(&self, mu: usize) -> Colour<L> {
        let mut sum = Colour::zero();
        for nu in 0..4 {
            if nu != mu {
                sum = sum + self.upper_staple(mu, nu).full();
                sum = sum + self.lower_staple(mu, nu).full();
            }
        }
        sum
    }

    /// Σ_{μ<ν} Re Tr P_μν(x).
    #[inline(always)]
    pub(crate) fn plaquettes<L: Lanes>(&self) -> L {
        let mut sum = L::splat(0.0);
        for (mu, nu) in PLANES {
            sum = sum + self.upper_staple::<L>(mu, nu).full().dot(&self.here(mu).full());
        }
        sum
    }

    /// The sum of the four plaquettes around x in one of the [`PLANES`], in the sense μ, ν, −μ, −ν.
    #[inline(always)]
    pub(crate) fn clover<L: Lanes>(&self, plane: usize) -> Colour<L> {
        let (mu, nu) = PLANES[plane];
        let corner = self.batch.below[plane];
        let first = self.here(mu).times_adjoint(self.upper_staple(mu, nu));
        let second = self.here(nu).times_adjoint(self.across(mu, nu));
        let second = second.times_adjoint(self.down(nu, mu)).times(self.down(mu, mu));
        let third = self.down(mu, mu).adjoint().times_adjoint(gather(self.same[nu], corner));
        let third = third.times(gather(self.same[mu], corner)).times(self.down(nu, nu));
        let fourth = self.lower_staple(mu, nu).times_adjoint(self.here(mu));
        first.full() + second.full() + third.full() + fourth.full()
    }
}

//! The gauge field as updates and the flow want it: two rows per link, by direction and parity, and read
//! four sites at a time.
//!
//! Lanes are gathered through tables, so any local extents will do, and what happens to a link never depends
//! on which others share its batch.

mod lanes;
mod loops;
mod sites;
mod su3;

use std::sync::Arc;

use klover_domain::{Domain, Layout, Reach};
use klover_fields::{C64, Links, Matrix};
use loops::Surroundings;

#[cfg(test)]
pub(crate) use lanes::Portable;
pub(crate) use lanes::{LANES, Lanes, Task};
pub(crate) use sites::{Batch, Checkerboard};
pub(crate) use su3::{Colour, Complex, Row, Stored, Su3};

/// SU(3) links with their halo.
pub(crate) struct PackedLinks {
    domain: Arc<Domain>,
    board: Checkerboard,
    /// By parity, direction and place.
    links: [[Vec<Stored>; 4]; 2],
    outgoing: Vec<Stored>,
    incoming: Vec<Stored>,
}

impl PackedLinks {
    /// The first two rows of `link(site, mu)`, bit for bit. Collective.
    pub(crate) fn new(domain: &Arc<Domain>, link: impl Fn(usize, usize) -> Matrix + Sync) -> Self {
        let board = Checkerboard::new(domain);
        let links = board.halves.each_ref().map(|half| {
            [0, 1, 2, 3].map(|mu| {
                let mut links: Vec<Stored> = bytemuck::zeroed_vec(half.sites.len());
                domain.workers().fill(&mut links[..half.own()], |place| {
                    let Matrix([a, b, _]) = link(half.sites[place] as usize, mu);
                    bytemuck::cast([a, b])
                });
                links
            })
        });
        let buffer = || bytemuck::zeroed_vec(domain.halo(Reach::Diagonals).sites());
        let mut field = Self { domain: domain.clone(), board, links, outgoing: buffer(), incoming: buffer() };
        (0..4).for_each(|mu| field.update_halo(mu, [true; 2]));
        field
    }

    pub(crate) fn bytes(layout: &Layout) -> usize {
        let links = 4 * Checkerboard::places(layout) + 2 * layout.halo_sites(Reach::Diagonals);
        Checkerboard::bytes(layout) + links * size_of::<Stored>()
    }

    /// The ordinary field, with the third rows completed. Collective.
    pub(crate) fn unpack(&self) -> Links {
        Links::from_fn(&self.domain, |site| {
            let (parity, place) = self.board.find(site);
            self.links[parity].each_ref().map(|links| {
                let [a, b]: [[C64; 3]; 2] = bytemuck::cast(links[place]);
                Matrix::from_rows(a, b)
            })
        })
    }

    pub(crate) fn domain(&self) -> &Arc<Domain> {
        &self.domain
    }

    /// The own sites of one parity.
    pub(crate) fn half(&self, parity: usize) -> Half<'_> {
        let [same, other] =
            [parity, 1 - parity].map(|parity| self.links[parity].each_ref().map(Vec::as_slice));
        Half { same, other, batches: &self.board.halves[parity].batches }
    }

    /// Runs `change(first batch, sites, links)` on each thread's part of the links of one direction and
    /// parity. No staple of these links contains another of them, and `sites` cannot read them. The halo is
    /// stale until [`PackedLinks::update_halo`].
    pub(crate) fn change(
        &mut self,
        mu: usize,
        parity: usize,
        change: impl Fn(usize, Half, &mut [[Stored; LANES]]) + Sync,
    ) {
        let mut links = std::mem::take(&mut self.links[parity][mu]);
        let half = self.half(parity);
        let own = &mut links.as_chunks_mut().0[..half.batches.len()];
        self.domain.workers().split(own, 1, |part, links| change(part.start, half.part(part), links));
        self.links[parity][mu] = links;
    }

    /// Brings the halo up to date for one direction and the parities that have `changed`. Collective.
    pub(crate) fn update_halo(&mut self, mu: usize, changed: [bool; 2]) {
        let (halo, workers) = (self.domain.halo(Reach::Diagonals), self.domain.workers());
        if halo.sites() == 0 {
            return;
        }
        halo.pack(workers, &mut self.outgoing, 1, |site, _, slot| {
            let (parity, place) = self.board.find(site);
            if changed[parity] {
                slot[0] = self.links[parity][mu][place];
            }
        });
        halo.exchange(self.domain.comm(), &mut self.outgoing, &mut self.incoming, 1, |_| ());
        let volume = self.domain.volume();
        for parity in (0..2).filter(|&parity| changed[parity]) {
            let half = &self.board.halves[parity];
            let (sites, links) = (&half.sites[half.own()..], &mut self.links[parity][mu][half.own()..]);
            workers.fill(links, |n| self.incoming[sites[n] as usize - volume]);
        }
    }

    /// `count` sums over the whole lattice, to which `add(sites, sums)` adds. Collective.
    pub(crate) fn sum(&self, count: usize, add: impl Fn(Half, &mut [f64]) + Sync) -> Vec<f64> {
        let [even, odd] = [0, 1].map(|parity| {
            let half = self.half(parity);
            self.domain.workers().sum(half.batches.len(), count, |part, sums| add(half.part(part), sums))
        });
        let mut sums: Vec<_> = even.iter().zip(odd).map(|(even, odd)| even + odd).collect();
        self.domain.comm().sum(&mut sums);
        sums
    }
}

/// Some sites of one parity, and the links of both.
#[derive(Clone, Copy)]
pub(crate) struct Half<'a> {
    same: [&'a [Stored]; 4],
    other: [&'a [Stored]; 4],
    pub(crate) batches: &'a [Batch],
}

impl Half<'_> {
    pub(crate) fn part(&self, batches: std::ops::Range<usize>) -> Self {
        Self { batches: &self.batches[batches], ..*self }
    }

    #[inline(always)]
    pub(crate) fn around<'a>(&'a self, batch: &'a Batch) -> Surroundings<'a> {
        Surroundings { same: &self.same, other: &self.other, batch }
    }
}

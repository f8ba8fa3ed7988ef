//! The Wilson stencil, −½ Σ_μ [(1 − γ_μ) U_μ(x) ψ(x + μ̂) + (1 + γ_μ) U_μ(x − μ̂)† ψ(x − μ̂)].
//!
//! (1 ± γ_μ) ψ is fixed by its upper chirality h, since its lower one is ±γ_μ h. So only h is multiplied by
//! links, and only h travels between ranks.

use std::mem::MaybeUninit;

use klover_domain::{Domain, Hop, Offset, Reach};
use klover_fields::simd::{BLOCK, ROW, Task, Twice, Vector, fence};
use klover_fields::{Buffer, Links, Real, Spinors};

use crate::Action;
use crate::colour::{
    Link, Row, Spin, add_colour, constant, each_component, each_part, load, prefetch_block, round_link,
    store, unroll,
};
use crate::schedule::{Part, sweep, tiled_sites};
use crate::update::Pass;

/// Reals in one chirality of a row, and of a block.
const HALF_ROW: usize = ROW / 2;
pub(crate) const HALF_BLOCK: usize = BLOCK / 2;

/// Links per site.
pub(crate) const LINKS: usize = 4;

pub(crate) struct Step {
    site: u32,
    /// x + μ̂ and x − μ̂.
    neighbours: [[u32; 2]; 4],
}

pub(crate) struct Plan(Vec<Part<Step>>);

fn moved(mut x: Offset, mu: usize, by: isize) -> Offset {
    x[mu] += by;
    x
}

/// The links of the own sites, and those that lead in from the faces below.
pub(crate) fn links<T: Real>(thin: &Links, action: &Action) -> Buffer<Link<T>> {
    let (domain, halo) = (thin.domain(), thin.domain().halo(Reach::Faces));
    let link = |x, mu| round_link(action.link(thin, x, [0; 4], Hop { mu, forward: true }));
    let mut links = Buffer::zeros(domain.workers(), LINKS * (domain.volume() + halo.sites()));
    domain
        .workers()
        .fill(&mut links[..LINKS * domain.volume()], |n| link(domain.coords(n / LINKS), n % LINKS));
    for x in (0..domain.volume()).map(|site| domain.coords(site)) {
        for mu in (0..4).filter(|&mu| x[mu] == 0 && domain.layout().is_divided(mu)) {
            links[LINKS * halo.site(moved(x, mu, -1)) + mu] = link(moved(x, mu, -1), mu);
        }
    }
    links
}

impl Plan {
    pub(crate) fn new(domain: &Domain) -> Self {
        let halo = domain.halo(Reach::Faces);
        let step = |site: usize| {
            let pair = |mu| [1, -1].map(|by| halo.site(moved(domain.coords(site), mu, by)) as u32);
            Step { site: site as u32, neighbours: std::array::from_fn(pair) }
        };
        let needs_halo =
            |step: &Step| step.neighbours.as_flattened().iter().any(|&n| n as usize >= domain.volume());
        let part = |part| Part::new(tiled_sites(domain, part).into_iter().map(step).collect(), needs_halo);
        Self((0..domain.workers().count()).map(part).collect())
    }

    /// The reals of work space for one block of sources.
    pub(crate) fn work(domain: &Domain) -> usize {
        2 * domain.halo(Reach::Faces).sites() * HALF_BLOCK
    }

    pub(crate) fn apply<T: Real>(
        &self,
        pass: &Pass<T>,
        input: &Spinors<T>,
        links: &[Link<T>],
        work: &mut [T],
    ) {
        let (domain, simd) = (input.space().domain(), input.space().simd());
        let (halo, width) = (domain.halo(Reach::Faces), pass.blocks * HALF_BLOCK);
        let weights = Weights {
            project: [0, 1, 2, 3].map(|mu| Row::signed(mu, [1.0; 4])),
            upper: Row::new(pass.factors.map(|factor| -0.5 * factor)),
            lower: [0, 1, 2, 3].map(|mu| Row::signed(mu, pass.factors.map(|factor| 0.5 * factor))),
        };
        let (outgoing, incoming) = work.split_at_mut(halo.sites() * width);
        halo.pack(domain.workers(), outgoing, width, |site, hop, halves| {
            let blocks = input.reals()[site * input.stride()..].chunks_exact(BLOCK);
            for (half, block) in halves.chunks_exact_mut(HALF_BLOCK).zip(blocks) {
                pack_half(half, block, hop, &weights.project[hop.mu]);
            }
        });
        sweep(domain, halo, &self.0, outgoing, incoming, width, |steps, halo| {
            // SAFETY: the path is available, the plan and the links are this domain's, each site has one
            // thread, and `sweep` gives the halo to the steps that read it.
            unsafe {
                simd.run(Sweep { steps, halo: halo.as_ptr(), links: links.as_ptr(), pass, weights: &weights })
            }
        });
    }
}

/// A site that travels forward becomes a backward neighbour, and is projected with 1 + γ_μ.
fn pack_half<T: Real>(half: &mut [T], block: &[T], hop: Hop, signs: &Row<T>) {
    assert!(half.len() == HALF_BLOCK && block.len() == BLOCK);
    // SAFETY: portable registers need no feature, and the lengths were just checked.
    unsafe {
        unroll!(mu in [0, 1, 2, 3] {
            if mu == hop.mu {
                each_component!(c => {
                    let upper = load::<Twice<T::PortableNarrow>>(block.as_ptr(), c, 0);
                    Spin::<mu>::add(upper, !hop.forward, signs.part(0), block.as_ptr(), c, 0).store(half.as_mut_ptr().add(c * HALF_ROW))
                });
            }
        });
    }
}

struct Weights<T> {
    project: [Row<T>; 4],
    upper: Row<T>,
    lower: [Row<T>; 4],
}

struct Sweep<'a, T> {
    steps: &'a [Step],
    halo: *const T,
    links: *const Link<T>,
    pass: &'a Pass<T>,
    weights: &'a Weights<T>,
}

/// The differences for each μ, and the sum over μ, in the upper halves.
#[repr(align(64))]
struct Scratch<T>([[T; BLOCK]; 5]);

/// The addresses of one step, for its first block.
struct Addresses<T> {
    /// Where the site lies in a field.
    at: usize,
    /// Whole blocks of the input, or half blocks of the halo, and which of the two.
    neighbours: [[(*const T, bool); 2]; 4],
    links: [[*const Link<T>; 2]; 4],
}

impl<T: Real> Task<T> for Sweep<'_, T> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Vector<Real = T>>(self) {
        let mut scratch = MaybeUninit::<Scratch<T>>::uninit();
        let (scratch, stride) = (scratch.as_mut_ptr().cast(), self.pass.blocks * BLOCK);
        for step in self.steps {
            let site = step.site as usize;
            let mut addresses = Addresses {
                at: site * stride,
                neighbours: [[(self.halo, true); 2]; 4],
                links: [[self.links; 2]; 4],
            };
            // SAFETY: passed on to the caller. Each part of the scratch space is written before it is read.
            unsafe {
                unroll!(mu in [0, 1, 2, 3] {
                    unroll!(side in [0, 1] {
                        let n = step.neighbours[mu][side] as usize;
                        addresses.neighbours[mu][side] = match n.checked_sub(self.pass.volume) {
                            None => (self.pass.input.add(n * stride), false),
                            Some(slot) => (self.halo.add(slot * stride / 2), true),
                        };
                        addresses.links[mu][side] = self.links.add(LINKS * [site, n][side] + mu);
                    });
                });
                for block in 0..self.pass.blocks {
                    self.block::<V::Chiral>(&addresses, block * BLOCK, scratch);
                }
                self.pass.add_clover::<V::Chiral>(site);
            }
        }
    }
}

impl<T: Real> Sweep<'_, T> {
    #[inline(always)]
    unsafe fn block<V: Vector<Real = T>>(&self, addresses: &Addresses<T>, offset: usize, scratch: *mut T) {
        let (pass, at) = (self.pass, addresses.at + offset);
        // SAFETY: as for `run`.
        unsafe {
            let (sums, out) = (scratch.add(4 * BLOCK), pass.out.add(at));
            pass.prefetch(at + 3 * BLOCK);
            each_part!(lane in 0, HALF_ROW => {
                unroll!(mu in [0, 1, 2, 3] {
                    let forward = self.hop::<V, mu, 0>(addresses, offset, lane);
                    let backward = self.hop::<V, mu, 1>(addresses, offset, lane);
                    each_component!(c => {
                        store(scratch.add(mu * BLOCK), c, lane, forward[c].sub(backward[c]));
                        let sum = forward[c].add(backward[c]);
                        store(sums, c, lane, if mu == 0 { sum } else { sum.add(load(sums, c, lane)) })
                    });
                    fence();
                });
                let (rest, weight) = (pass.multiples::<V>(at, lane), self.weights.upper.part(lane));
                each_component!(c => store(out, c, lane, rest[c].add_product(weight, load(sums, c, lane))));
            });
            each_part!(lane in HALF_ROW, ROW => {
                let mut sum = pass.multiples::<V>(at, lane);
                unroll!(mu in [0, 1, 2, 3] {
                    let (weights, difference) = (self.weights.lower[mu].part(lane), scratch.add(mu * BLOCK));
                    each_component!(c => sum[c] = Spin::<mu>::add(sum[c], false, weights, difference, c, lane));
                });
                each_component!(c => store(out, c, lane, sum[c]));
            });
        }
    }

    /// U h for the forward neighbour (side 0), or U† h for the backward one.
    #[inline(always)]
    unsafe fn hop<V: Vector<Real = T>, const MU: usize, const SIDE: usize>(
        &self,
        addresses: &Addresses<T>,
        offset: usize,
        lane: usize,
    ) -> [V; 6] {
        let ((neighbour, is_half), link) = (addresses.neighbours[MU][SIDE], addresses.links[MU][SIDE]);
        // SAFETY: as for `run`.
        unsafe {
            let mut product = [constant(0.0); 6];
            // Nearer neighbours are still in cache.
            if MU >= 2 && lane == 0 {
                prefetch_block(neighbour.wrapping_add(offset + 2 * BLOCK));
            }
            if is_half {
                let half = neighbour.add(offset / 2 + lane);
                unroll!(j in [0, 1, 2] {
                    let (re, im) = (V::load(half.add(2 * j * HALF_ROW)), V::load(half.add((2 * j + 1) * HALF_ROW)));
                    add_colour(&mut product, link, SIDE == 1, j, re, im, j == 0);
                });
            } else {
                let (psi, signs) = (neighbour.add(offset), self.weights.project[MU].part(lane));
                unroll!(j in [0, 1, 2] {
                    let re = Spin::<MU>::add(load::<V>(psi, 2 * j, lane), SIDE == 0, signs, psi, 2 * j, lane);
                    let im = Spin::<MU>::add(load::<V>(psi, 2 * j + 1, lane), SIDE == 0, signs, psi, 2 * j + 1, lane);
                    add_colour(&mut product, link, SIDE == 1, j, re, im, j == 0);
                });
            }
            product
        }
    }
}

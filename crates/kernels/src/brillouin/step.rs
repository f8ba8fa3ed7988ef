//! The arithmetic of one step of the Brillouin stencil.
//!
//! The loops over links and parts stay rolled: unrolled, they overflow the instruction cache. Every function
//! here is sound under the conditions of [`Task::run`], and writes each part of the scratch space before it
//! reads it.

use std::mem::MaybeUninit;

use klover_fields::Real;
use klover_fields::simd::{BLOCK, ROW, Task, Vector, fence, prefetch};

use super::paths::LINKS;
use super::plan::{NOWHERE, Step};
use crate::Stencil::Brillouin;
use crate::colour::{
    Link, Row, Spin, add_colour, components, constant, each_component, each_part, load, stage, store, unroll,
};
use crate::update::Pass;

/// r₄/4 over r₂/2. With H = g + RATIO · G and B = s + RATIO · S, a takes r₂ H / 2, and b = r₂ B / 2.
const RATIO: f64 = Brillouin.vector(4) / Brillouin.vector(2) / 2.0;

/// The weights of the stencil, times the pass's factor for each spin.
pub(super) struct Weights<T> {
    gamma: [Row<T>; 4],
    gamma_ratio: [Row<T>; 4],
    /// Of H, S and s in a.
    a: [Row<T>; 3],
    /// Of γ_μ B.
    b: [Row<T>; 4],
    /// Of the sums of s, g, S and H over all μ, at the site itself.
    local: [Row<T>; 4],
}

impl<T: Real> Weights<T> {
    pub(super) fn new(factors: [f64; 4]) -> Self {
        let (l, r) = (|k| Brillouin.scalar(k), |k| Brillouin.vector(k));
        let row = |weight: f64| Row::new(factors.map(|factor| factor * weight));
        Self {
            gamma: [0, 1, 2, 3].map(|mu| Row::signed(mu, [1.0; 4])),
            gamma_ratio: [0, 1, 2, 3].map(|mu| Row::signed(mu, [RATIO; 4])),
            a: [r(2) / 2.0, l(4) / 4.0, l(2) / 2.0].map(row),
            b: [0, 1, 2, 3].map(|mu| Row::signed(mu, factors.map(|factor| factor * r(2) / 2.0))),
            // Each one-hop is perpendicular to three axes, so Σ H holds the whole g three times.
            local: [l(1), r(1) - 3.0 * r(3) / RATIO, l(3), r(3) / RATIO].map(row),
        }
    }
}

/// Blocks of scratch space. "Sum" and "difference" are of the terms from y + d and y − d.
mod slot {
    /// One-hop sums, and γ_μ times the one-hop differences, for each μ; then their totals.
    pub const S_ONE: usize = 0;
    pub const G_ONE: usize = 4;
    pub const S_ALL: usize = 8;
    pub const G_ALL: usize = 9;
    /// The differences, and then the sums, of four links.
    pub const DIFFERENCE: usize = 10;
    pub const SUM: usize = 14;
    /// The factors of the three γ in G.
    pub const ALONG: usize = 18;
    pub const A: usize = 21;
    pub const B: usize = 22;
    /// Σ S and Σ H over μ.
    pub const S_TOTAL: usize = 23;
    pub const H_TOTAL: usize = 24;
    pub const COUNT: usize = 25;
}

#[repr(align(64))]
struct Blocks<T>([[T; BLOCK]; slot::COUNT]);

#[derive(Clone, Copy)]
struct Scratch<T>(*mut T);

impl<T: Real> Scratch<T> {
    #[inline(always)]
    fn block(self, slot: usize) -> *mut T {
        self.0.wrapping_add(slot * BLOCK)
    }

    #[inline(always)]
    unsafe fn get<V: Vector<Real = T>>(self, slot: usize, (c, lane): (usize, usize)) -> V {
        // SAFETY: see the module.
        unsafe { load(self.block(slot), c, lane) }
    }

    #[inline(always)]
    unsafe fn set<V: Vector<Real = T>>(self, slot: usize, (c, lane): (usize, usize), value: V) {
        // SAFETY: see the module.
        unsafe { store(self.block(slot), c, lane, value) }
    }

    /// The sum of four slots in a row.
    #[inline(always)]
    unsafe fn four<V: Vector<Real = T>>(self, slot: usize, at: (usize, usize)) -> V {
        // SAFETY: see the module.
        unsafe {
            self.get::<V>(slot, at)
                .add(self.get(slot + 1, at))
                .add(self.get::<V>(slot + 2, at).add(self.get(slot + 3, at)))
        }
    }
}

pub(super) struct Sweep<'a, T> {
    pub(super) steps: &'a [Step],
    pub(super) halo: *const T,
    pub(super) spill: *mut T,
    pub(super) links: *const Link<T>,
    pub(super) pass: &'a Pass<T>,
    pub(super) weights: &'a Weights<T>,
}

impl<T: Real> Task<T> for Sweep<'_, T> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Vector<Real = T>>(self) {
        let mut blocks = MaybeUninit::<Blocks<T>>::uninit();
        let scratch = Scratch(blocks.as_mut_ptr().cast());
        for step in self.steps {
            // SAFETY: see the module.
            unsafe {
                let mut fresh = step.fresh;
                while fresh != 0 {
                    self.begin::<V>(step.targets[fresh.trailing_zeros() as usize] as usize);
                    fresh &= fresh - 1;
                }
                for block in 0..self.pass.blocks {
                    self.block::<V>(step, block, scratch);
                }
            }
        }
    }
}

impl<T: Real> Sweep<'_, T> {
    #[inline(always)]
    fn input(&self, site: u32, block: usize) -> *const T {
        let (pass, site) = (self.pass, site as usize);
        let beyond = self.halo.wrapping_sub(pass.volume * pass.blocks * BLOCK);
        std::hint::select_unpredictable(site < pass.volume, pass.input, beyond)
            .wrapping_add((site * pass.blocks + block) * BLOCK)
    }

    #[inline(always)]
    fn output(&self, target: usize, block: usize) -> *mut T {
        let pass = self.pass;
        let beyond = self.spill.wrapping_sub(pass.volume * pass.blocks * BLOCK);
        (if target < pass.volume { pass.out } else { beyond })
            .wrapping_add((target * pass.blocks + block) * BLOCK)
    }

    /// Gives a target the terms that need no neighbours.
    #[inline(always)]
    unsafe fn begin<V: Vector<Real = T>>(&self, target: usize) {
        let pass = self.pass;
        // SAFETY: see the module.
        unsafe {
            if target >= pass.volume {
                return self.output(target, 0).write_bytes(0, pass.blocks * BLOCK);
            }
            for block in target * pass.blocks..(target + 1) * pass.blocks {
                each_part!(lane in 0, ROW => {
                    let terms = pass.multiples::<V>(block * BLOCK, lane);
                    each_component!(c => store(pass.out.add(block * BLOCK), c, lane, terms[c]));
                });
            }
            pass.add_clover::<V::Chiral>(target);
        }
    }

    #[inline(always)]
    unsafe fn block<V: Vector<Real = T>>(&self, step: &Step, block: usize, scratch: Scratch<T>) {
        let face = step.face.map(usize::from);
        // SAFETY: see the module.
        unsafe {
            // Group 0 has the one-hops, and group 1 + μ the three-hops perpendicular to μ.
            for group in 0..std::hint::black_box(5) {
                if group > 0 && face.is_some_and(|mu| mu != group - 1) {
                    continue;
                }
                for j in 0..std::hint::black_box(4) {
                    let sums = scratch.block(if group == 0 { slot::S_ONE } else { slot::SUM } + j);
                    let differences = scratch.block(slot::DIFFERENCE + j);
                    if group == 0 && face == Some(j) {
                        sums.write_bytes(0, BLOCK);
                        differences.write_bytes(0, BLOCK);
                    } else {
                        self.gather::<V>(step, (4 * group + j, block), sums, differences);
                    }
                }
                match group {
                    0 => stage!(self.one_hops::<V>(scratch)),
                    1 => stage!(self.three_hops::<V, 0>(face.is_some(), scratch)),
                    2 => stage!(self.three_hops::<V, 1>(face.is_some(), scratch)),
                    3 => stage!(self.three_hops::<V, 2>(face.is_some(), scratch)),
                    _ => stage!(self.three_hops::<V, 3>(face.is_some(), scratch)),
                }
                if group > 0 {
                    stage!(self.scatter::<V>(step, (group - 1, block), scratch));
                }
            }
            if face.is_none() {
                self.keep::<V>(self.output(step.site as usize, block), scratch);
            }
        }
    }

    /// The sum and the difference of V_d(y) ψ(y + d) and V_d(y − d)† ψ(y − d).
    #[inline(always)]
    unsafe fn gather<V: Vector<Real = T>>(
        &self,
        step: &Step,
        (link, block): (usize, usize),
        sums: *mut T,
        differences: *mut T,
    ) {
        // SAFETY: see the module.
        unsafe {
            let [up, down] = *step.neighbours.get_unchecked(link);
            let (above, below) = (self.input(up, block), self.input(down, block));
            let forth = self.links.add(step.site as usize * LINKS + link);
            let back = self.links.add(down as usize * LINKS + link);
            prefetch(forth.wrapping_add(LINKS).cast::<u8>().wrapping_add(64 * block));
            prefetch(back.wrapping_add(LINKS).cast::<u8>().wrapping_add(64 * block));
            each_part!(lane in 0, ROW => {
                fence();
                for line in (0..6 * V::LANES).step_by(64 / size_of::<T>()) {
                    prefetch(above.wrapping_add(BLOCK + 6 * lane + line));
                    prefetch(below.wrapping_add(BLOCK + 6 * lane + line));
                }
                let [mut forward, mut backward] = [[constant::<V>(0.0); 6]; 2];
                unroll!(j in [0, 1, 2] {
                    add_colour(&mut forward, forth, false, j, load(above, 2 * j, lane), load(above, 2 * j + 1, lane), j == 0);
                    add_colour(&mut backward, back, true, j, load(below, 2 * j, lane), load(below, 2 * j + 1, lane), j == 0);
                });
                each_component!(c => {
                    store(sums, c, lane, forward[c].add(backward[c]));
                    store(differences, c, lane, forward[c].sub(backward[c]))
                });
            });
        }
    }

    #[inline(always)]
    unsafe fn one_hops<V: Vector<Real = T>>(&self, scratch: Scratch<T>) {
        // SAFETY: see the module.
        unsafe {
            let zero = constant::<V>(0.0);
            each_part!(lane in 0, ROW => {
                fence();
                each_component!(c => {
                    let mut all = zero;
                    unroll!(mu in [0, 1, 2, 3] {
                        let (signs, difference) = (self.weights.gamma[mu].part(lane), scratch.block(slot::DIFFERENCE + mu));
                        let g = Spin::<mu>::add(zero, false, signs, difference, c, lane);
                        scratch.set(slot::G_ONE + mu, (c, lane), g);
                        all = if mu == 0 { g } else { all.add(g) };
                    });
                    scratch.set(slot::G_ALL, (c, lane), all);
                    scratch.set(slot::S_ALL, (c, lane), scratch.four::<V>(slot::S_ONE, (c, lane)))
                });
            });
        }
    }

    /// Leaves a + γ_μ b in `slot::A`, and a − γ_μ b in `slot::ALONG`.
    #[inline(always)]
    unsafe fn three_hops<V: Vector<Real = T>, const MU: usize>(&self, is_face: bool, scratch: Scratch<T>) {
        let weights = self.weights;
        // SAFETY: see the module.
        unsafe {
            each_part!(lane in 0, BLOCK => {
                let at = (0, lane);
                let [d0, d1] = [scratch.get::<V>(slot::DIFFERENCE, at), scratch.get(slot::DIFFERENCE + 1, at)];
                let [d2, d3] = [scratch.get::<V>(slot::DIFFERENCE + 2, at), scratch.get(slot::DIFFERENCE + 3, at)];
                scratch.set(slot::ALONG, at, d0.sub(d1).add(d2.sub(d3)));
                scratch.set(slot::ALONG + 1, at, d0.add(d1).sub(d2.add(d3)));
                scratch.set(slot::ALONG + 2, at, d0.add(d1).add(d2.add(d3)));
            });
            each_part!(lane in 0, ROW => {
                fence();
                let [of_h, of_big, of_small] = [weights.a[0].part::<V>(lane), weights.a[1].part(lane), weights.a[2].part(lane)];
                each_component!(c => {
                    let at = (c, lane);
                    let big = scratch.four::<V>(slot::SUM, at);
                    let small = scratch.get::<V>(slot::S_ALL, at).sub(scratch.get(slot::S_ONE + MU, at));
                    let mut h = scratch.get::<V>(slot::G_ALL, at).sub(scratch.get(slot::G_ONE + MU, at));
                    unroll!(nu in [0, 1, 2, 3] {
                        if const { nu != MU } {
                            let along = scratch.block(slot::ALONG + nu - (nu > MU) as usize);
                            h = Spin::<nu>::add(h, false, weights.gamma_ratio[nu].part(lane), along, c, lane);
                        }
                    });
                    scratch.set(slot::A, at, of_small.mul(small).add_product(of_big, big).add_product(of_h, h));
                    scratch.set(slot::B, at, small.add_product(constant(RATIO), big));
                    if MU == 0 {
                        scratch.set(slot::S_TOTAL, at, big);
                        scratch.set(slot::H_TOTAL, at, h);
                    } else if !is_face {
                        scratch.set(slot::S_TOTAL, at, big.add(scratch.get(slot::S_TOTAL, at)));
                        scratch.set(slot::H_TOTAL, at, h.add(scratch.get(slot::H_TOTAL, at)));
                    }
                });
            });
            each_part!(lane in 0, ROW => {
                fence();
                let weight = weights.b[MU].part(lane);
                each_component!(c => {
                    let a = scratch.get::<V>(slot::A, (c, lane));
                    scratch.set(slot::A, (c, lane), Spin::<MU>::add(a, false, weight, scratch.block(slot::B), c, lane));
                    scratch.set(slot::ALONG, (c, lane), Spin::<MU>::add(a, true, weight, scratch.block(slot::B), c, lane))
                });
            });
        }
    }

    #[inline(always)]
    unsafe fn scatter<V: Vector<Real = T>>(
        &self,
        step: &Step,
        (mu, block): (usize, usize),
        scratch: Scratch<T>,
    ) {
        // SAFETY: see the module.
        unsafe {
            unroll!(side in [0, 1] {
                let target = *step.targets.get_unchecked(2 * mu + side);
                if target != NOWHERE {
                    let from = if side == 0 { step.site } else { step.neighbours.get_unchecked(mu)[1] };
                    let link = self.links.add(from as usize * LINKS + mu);
                    let (out, sent) = (self.output(target as usize, block), scratch.block([slot::ALONG, slot::A][side]));
                    each_part!(lane in 0, ROW => {
                        fence();
                        for line in (0..6 * V::LANES).step_by(64 / size_of::<T>()) {
                            prefetch(out.wrapping_add(BLOCK + 6 * lane + line));
                        }
                        let mut sum = components!(c => load::<V>(out, c, lane));
                        unroll!(j in [0, 1, 2] {
                            add_colour(&mut sum, link, side == 0, j, load(sent, 2 * j, lane), load(sent, 2 * j + 1, lane), false);
                        });
                        each_component!(c => store(out, c, lane, sum[c]));
                    });
                }
            });
        }
    }

    /// Adds the one-hop and three-hop terms to the site itself.
    #[inline(always)]
    unsafe fn keep<V: Vector<Real = T>>(&self, out: *mut T, scratch: Scratch<T>) {
        // SAFETY: see the module.
        unsafe {
            each_part!(lane in 0, ROW => {
                let mut sum = components!(c => load::<V>(out, c, lane));
                unroll!(n in [0, 1, 2, 3] {
                    let (weight, slot) = (self.weights.local[n].part(lane), [slot::S_ALL, slot::G_ALL, slot::S_TOTAL, slot::H_TOTAL][n]);
                    each_component!(c => sum[c] = sum[c].add_product(weight, scratch.get(slot, (c, lane))));
                });
                each_component!(c => store(out, c, lane, sum[c]));
            });
        }
    }
}

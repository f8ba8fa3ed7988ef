//! The spin algebra between the colour multiplications of the Brillouin stencil.
//!
//! With R = 2 r₂ / r₄, it works on B = S + R s and H = G + R g, for which
//!
//! ```text
//! a = r₄ H / 4 + λ₄ B / 4 + (λ₂ / 2R − λ₄ / 4) R s,      b = r₄ B / 4.
//! ```
//!
//! Every function here is sound if the processor has `V` and the slots that it reads have been written.

use klover_fields::Real;
use klover_fields::simd::{BLOCK, ROW, Vector, fence};

use crate::Stencil::Brillouin;
use crate::colour::{Row, Spin, components, constant, each_component, each_part, load, store, unroll};

const R: f64 = 2.0 * Brillouin.vector(2) / Brillouin.vector(4);

/// Blocks of scratch space. Those with a count have one block for each μ, or for each of four links.
pub(super) mod slot {
    /// Four: the term from y + d less that from y − d.
    pub(crate) const DIFFERENCE: usize = 0;
    /// Four: the one-hop sums along μ at first, and then B.
    pub(crate) const B: usize = 4;
    /// Four: R s.
    pub(crate) const S: usize = 8;
    /// Four: R g at first, and then H.
    pub(crate) const H: usize = 12;
    /// The one-hop terms that stay at y, less what B and H will bring.
    pub(crate) const KEPT: usize = 16;
    /// a − γ_μ b and a + γ_μ b.
    pub(crate) const UP: usize = 17;
    pub(crate) const DOWN: usize = 18;
    pub(crate) const ZERO: usize = 19;
    pub(crate) const COUNT: usize = 20;
}

/// The weights of the stencil. Those that reach the result hold the pass's factor for each spin.
pub(super) struct Weights<T> {
    gamma: [Row<T>; 4],
    gamma_r: [Row<T>; 4],
    /// Of H, B and R s in a.
    a: [Row<T>; 3],
    /// Of γ_μ B.
    b: [Row<T>; 4],
    /// At y itself: of the sums of all one-hops, R s and R g, and of Σ B and Σ H.
    kept: [Row<T>; 4],
}

impl<T: Real> Weights<T> {
    pub(super) fn new(factors: [f64; 4]) -> Self {
        let (l, r) = (|k| Brillouin.scalar(k), |k| Brillouin.vector(k));
        let row = |weight: f64| Row::new(factors.map(|factor| factor * weight));
        Self {
            gamma: [0, 1, 2, 3].map(|mu| Row::signed(mu, [1.0; 4])),
            gamma_r: [0, 1, 2, 3].map(|mu| Row::signed(mu, [R; 4])),
            a: [r(4) / 4.0, l(4) / 4.0, l(2) / (2.0 * R) - l(4) / 4.0].map(row),
            b: [0, 1, 2, 3].map(|mu| Row::signed(mu, factors.map(|factor| factor * r(4) / 4.0))),
            // Each one-hop is perpendicular to three axes, so Σ B and Σ H hold it three times.
            kept: [l(1) / R - 3.0 * l(3), r(1) / R - 3.0 * r(3), l(3), r(3)].map(row),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scratch<T>(pub(super) *mut T);

impl<T: Real> Scratch<T> {
    #[inline(always)]
    pub(super) fn block(self, slot: usize) -> *mut T {
        self.0.wrapping_add(slot * BLOCK)
    }

    /// Makes R s and R g for each μ.
    #[inline(always)]
    pub(super) unsafe fn one_hops<V: Vector<Real = T>>(self, weights: &Weights<T>) {
        // SAFETY: see the module.
        unsafe {
            each_part!(lane in 0, ROW => {
                fence();
                let (signs, kept) = (Row::parts::<V, 4>(&weights.gamma_r, lane), Row::parts::<V, 4>(&weights.kept, lane));
                each_component!(c => {
                    let [mut s, mut g] = [[constant::<V>(R); 4]; 2];
                    unroll!(MU in [0, 1, 2, 3] {
                        s[MU] = s[MU].mul(load(self.block(slot::B + MU), c, lane));
                        g[MU] = Spin::<MU>::of(signs[MU], self.block(slot::DIFFERENCE + MU), c, lane);
                    });
                    let (s_all, g_all) = (total(s), total(g));
                    unroll!(MU in [0, 1, 2, 3] {
                        store(self.block(slot::S + MU), c, lane, s_all.sub(s[MU]));
                        store(self.block(slot::H + MU), c, lane, g_all.sub(g[MU]));
                    });
                    store(self.block(slot::KEPT), c, lane, kept[0].mul(s_all).add_product(kept[1], g_all))
                });
            });
        }
    }

    /// Makes H, and what is sent along ±μ.
    #[inline(always)]
    pub(super) unsafe fn three_hops<V: Vector<Real = T>, const MU: usize>(self, weights: &Weights<T>) {
        let (b, h) = (self.block(slot::B + MU), self.block(slot::H + MU));
        // SAFETY: see the module.
        unsafe {
            each_part!(lane in 0, ROW => {
                fence();
                // Each stage goes through all components, so that their chains of latencies overlap.
                let signs = Row::parts::<V, 4>(&weights.gamma, lane);
                let sums = components!(c => self.h::<V, MU>(signs, c, lane));
                each_component!(c => store(h, c, lane, sums[c]));
                let (of, of_b) = (Row::parts::<V, 3>(&weights.a, lane), weights.b[MU].part(lane));
                let mut a = components!(c => of[2].mul(load(self.block(slot::S + MU), c, lane)));
                each_component!(c => a[c] = a[c].add_product(of[1], load(b, c, lane)));
                each_component!(c => a[c] = a[c].add_product(of[0], sums[c]));
                each_component!(c => {
                    let source = Spin::<MU>::source(b, c, lane);
                    store(self.block(slot::UP), c, lane, Spin::<MU>::finish(a[c], true, of_b, source, c));
                    store(self.block(slot::DOWN), c, lane, Spin::<MU>::finish(a[c], false, of_b, source, c))
                });
            });
        }
    }

    /// R g + Σ (d · γ) (difference), where bits 0 and 1 of a link's number reverse its first two hops.
    #[inline(always)]
    unsafe fn h<V: Vector<Real = T>, const MU: usize>(self, signs: [V; 4], c: usize, lane: usize) -> V {
        // SAFETY: see the module.
        unsafe {
            let mut h = load::<V>(self.block(slot::H + MU), c, lane);
            unroll!(NU in [0, 1, 2, 3] {
                if const { NU != MU } {
                    let mut d = [h; 4];
                    unroll!(j in [0, 1, 2, 3] { d[j] = Spin::<NU>::source(self.block(slot::DIFFERENCE + j), c, lane); });
                    // Which of the three hops goes along ν.
                    let along = match const { [[0, 0, 1, 2], [0, 0, 1, 2], [0, 1, 0, 2], [0, 1, 2, 0]][MU][NU] } {
                        0 => d[0].sub(d[1]).add(d[2].sub(d[3])),
                        1 => d[0].add(d[1]).sub(d[2].add(d[3])),
                        _ => total(d),
                    };
                    h = Spin::<NU>::finish(h, false, signs[NU], along, c);
                }
            });
            h
        }
    }

    /// Adds the one-hop and three-hop terms to the site itself.
    #[inline(always)]
    pub(super) unsafe fn keep<V: Vector<Real = T>>(self, weights: &Weights<T>, out: *mut T) {
        // SAFETY: see the module.
        unsafe {
            each_part!(lane in 0, ROW => {
                fence();
                let kept = Row::parts::<V, 4>(&weights.kept, lane);
                let sum = components!(c => {
                    let [mut b, mut h] = [kept; 2];
                    unroll!(MU in [0, 1, 2, 3] {
                        (b[MU], h[MU]) = (load(self.block(slot::B + MU), c, lane), load(self.block(slot::H + MU), c, lane));
                    });
                    let old = load::<V>(out, c, lane).add(load(self.block(slot::KEPT), c, lane));
                    old.add_product(kept[2], total(b)).add_product(kept[3], total(h))
                });
                each_component!(c => store(out, c, lane, sum[c]));
            });
        }
    }
}

#[inline(always)]
fn total<V: Vector>([a, b, c, d]: [V; 4]) -> V {
    a.add(b).add(c.add(d))
}

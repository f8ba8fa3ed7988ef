//! Counter-based random numbers for the heat-bath, and the functions that shape them.
//!
//! The logarithm and the sine are polynomials here, since those of the system's library are slow and differ
//! between machines in the last bit.

use std::f64::consts::{LN_2, PI, SQRT_2};

use klover_fields::Purpose;

use crate::packed::{LANES, Lanes};

/// Philox4x64-10 (Salmon, Moraes, Dror and Shaw, 2011).
#[inline(always)]
fn philox(mut key: [u64; 2], mut counter: [u64; 4]) -> [u64; 4] {
    for _ in 0..10 {
        let a = u128::from(counter[0]) * 0xD2E7_470E_E14C_6C93;
        let b = u128::from(counter[2]) * 0xCA5A_8263_9512_1157;
        counter = [
            (b >> 64) as u64 ^ counter[1] ^ key[0],
            b as u64,
            (a >> 64) as u64 ^ counter[3] ^ key[1],
            a as u64,
        ];
        key = [key[0].wrapping_add(0x9E37_79B9_7F4A_7C15), key[1].wrapping_add(0xBB67_AE85_84CA_A73B)];
    }
    counter
}

/// The random numbers of one heat-bath sweep: a function of seed, sweep, global site, hit and draw.
#[derive(Clone, Copy)]
pub(super) struct SweepRng {
    key: [u64; 2],
    sweep: u64,
}

impl SweepRng {
    pub(super) fn new(seed: u64, sweep: u64) -> Self {
        let words: [[u8; 8]; 4] = bytemuck::cast(Purpose::Update(sweep).key(seed));
        let [seed, purpose, sweep, _] = words.map(u64::from_le_bytes);
        Self { key: [seed, purpose], sweep }
    }

    /// Four uniform numbers in (0, 1) for each site. `hit` tells apart the site's directions and subgroups.
    #[inline(always)]
    pub(super) fn uniforms<L: Lanes>(&self, sites: &[u64; LANES], hit: u64, draw: u64) -> [L; 4] {
        let mut numbers = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            let words = philox(self.key, [sites[lane], self.sweep, hit, draw]);
            for n in 0..4 {
                numbers[n][lane] = f64::from_bits(1.0_f64.to_bits() | words[n] >> 12);
            }
        }
        // From [1, 2) to the midpoints of 2⁵² equal intervals.
        let shift = L::splat(1.0 - f64::EPSILON / 2.0);
        let [a, b, c, d] = numbers;
        [L::new(a) - shift, L::new(b) - shift, L::new(c) - shift, L::new(d) - shift]
    }
}

const TERMS: usize = 12;

/// The coefficients (−1)ⁿ / (2n + `first`)!: the cosine's for 0, and the sine's for 1.
const fn alternating(first: usize) -> [f64; TERMS] {
    let (mut terms, mut n) = ([1.0; TERMS], 1);
    while n < TERMS {
        terms[n] = -terms[n - 1] / ((2 * n + first - 1) * (2 * n + first)) as f64;
        n += 1;
    }
    terms
}

/// The coefficients 2 / (2n + 1), of 2 artanh(s) / s.
const ARTANH: [f64; TERMS] = {
    let (mut terms, mut n) = ([0.0; TERMS], 0);
    while n < TERMS {
        terms[n] = 2.0 / (2 * n + 1) as f64;
        n += 1;
    }
    terms
};

/// Σ c_n x²ⁿ, with even and odd n in separate chains, which the processor overlaps.
#[inline(always)]
fn even_series<L: Lanes>(c: &[f64; TERMS], x: L) -> L {
    let square = x * x;
    let (mut even, mut odd) = (L::splat(c[TERMS - 2]), L::splat(c[TERMS - 1]));
    for n in (0..TERMS / 2 - 1).rev() {
        even = even * (square * square) + L::splat(c[2 * n]);
        odd = odd * (square * square) + L::splat(c[2 * n + 1]);
    }
    even + odd * square
}

/// The logarithm of a positive normal number: for x = 2ᵏ m with m near 1, k ln 2 + 2 artanh((m − 1)/(m + 1)).
#[inline(always)]
pub(super) fn ln<L: Lanes>(x: L) -> L {
    let (mut mantissas, mut exponents) = (x.values(), [0.0; LANES]);
    for lane in 0..LANES {
        let bits = mantissas[lane].to_bits() as i64;
        let exponent = (bits - (SQRT_2 / 2.0).to_bits() as i64) >> 52;
        (mantissas[lane], exponents[lane]) =
            (f64::from_bits((bits - (exponent << 52)) as u64), exponent as f64);
    }
    let (m, one) = (L::new(mantissas), L::splat(1.0));
    let s = (m - one) / (m + one);
    L::new(exponents) * L::splat(LN_2) + s * even_series(&ARTANH, s)
}

/// The sine and the cosine of π(u − ½), for u in [0, 1].
#[inline(always)]
pub(super) fn half_circle<L: Lanes>(u: L) -> (L, L) {
    let angle = (u - L::splat(0.5)) * L::splat(PI);
    (angle * even_series(&const { alternating(1) }, angle), even_series(&const { alternating(0) }, angle))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packed::Portable;

    /// The values are those of `numpy.random.Philox`.
    #[test]
    fn philox_gives_its_known_answers() {
        let zeros =
            [0x1655_4d9e_ca36_314c, 0xdb20_fe9d_672d_0fdc, 0xd7e7_72ce_e186_176b, 0x7e68_b68a_ec7b_a23b];
        assert_eq!(philox([0; 2], [0; 4]), zeros);
        assert_eq!(
            philox([5, 6], [1, 2, 3, 4]),
            [0xa39b_5519_339f_e354, 0xaceb_1228_efc2_5196, 0xa0a2_e3c2_5aa5_f4fc, 0x08d0_cfa9_3327_20df]
        );
    }

    #[test]
    fn the_polynomials_are_exact_to_rounding() {
        let uniform =
            (0..1000).map(|draw| SweepRng::new(1, 2).uniforms::<Portable>(&[0, 1, 2, 3], 0, draw)[0]);
        let extremes = Portable::new([f64::EPSILON / 2.0, 0.5, SQRT_2 / 2.0, 1.0 - f64::EPSILON / 2.0]);
        for u in uniform.chain([extremes]) {
            let (logarithm, (sine, cosine)) = (ln(u).values(), half_circle(u));
            for (lane, u) in u.values().into_iter().enumerate() {
                assert!((logarithm[lane] / u.ln() - 1.0).abs() < 1e-15);
                assert!((sine.values()[lane] + (PI * u).cos()).abs() < 1e-15);
                assert!((cosine.values()[lane] - (PI * u).sin()).abs() < 1e-15);
            }
        }
    }
}

//! AVX2 and AVX-512 registers.

use std::arch::x86_64::*;

use super::{Task, Vector};
use crate::Real;

#[target_feature(enable = "avx2,fma")]
pub(super) unsafe fn with_avx2<T: Real, K: Task<T>>(task: K) -> K::Output {
    // SAFETY: the caller vouches for the features and for the task.
    unsafe { task.run::<T::Avx2>() }
}

#[target_feature(enable = "avx512f,avx512vl,avx2,fma")]
pub(super) unsafe fn with_avx512<T: Real, K: Task<T>>(task: K) -> K::Output {
    // SAFETY: the caller vouches for the features and for the task.
    unsafe { task.run::<T::Avx512>() }
}

/// Every `unsafe` block in here is sound for one reason: a value of the type, or the caller's promise, shows
/// that the processor has the instruction, and the caller vouches for the pointers.
macro_rules! register {
    (
        $name:ident($raw:ty): $spins:literal spins of $real:ty, chiral $chiral:ident, needs $features:literal;
        $splat:ident $load:ident $store:ident $add:ident $sub:ident $mul:ident $fmadd:ident $fnmadd:ident;
        flip($v:ident) { $($flip:literal => $flipped:expr,)* }
        accumulate($w:ident, $sums:ident) $accumulate:block
    ) => {
        #[doc = concat!("A register with ", $spins, " spin(s) in `", stringify!($real), "`.")]
        #[derive(Clone, Copy)]
        pub struct $name($raw);

        impl Vector for $name {
            type Real = $real;
            type Chiral = $chiral;
            const SPINS: usize = $spins;

            #[inline(always)]
            unsafe fn splat(value: $real) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $splat(value) })
            }

            #[inline(always)]
            unsafe fn load(from: *const $real) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $load(from) })
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut $real) {
                // SAFETY: see the macro.
                unsafe { $store(to, self.0) }
            }

            #[inline(always)]
            unsafe fn accumulate(self, $sums: *mut f64) {
                let $w = self.0;
                // SAFETY: see the macro.
                unsafe { $accumulate }
            }

            #[inline(never)]
            #[target_feature(enable = $features)]
            unsafe fn stage(stage: impl FnOnce()) {
                stage();
            }

            #[inline(always)]
            fn add(self, other: Self) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $add(self.0, other.0) })
            }

            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $sub(self.0, other.0) })
            }

            #[inline(always)]
            fn mul(self, other: Self) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $mul(self.0, other.0) })
            }

            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $fmadd(a.0, b.0, self.0) })
            }

            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                // SAFETY: see the macro.
                Self(unsafe { $fnmadd(a.0, b.0, self.0) })
            }

            #[inline(always)]
            fn flip_spins(self, flip: usize) -> Self {
                let $v = self.0;
                match flip {
                    // SAFETY: see the macro.
                    $($flip => Self(unsafe { $flipped }),)*
                    _ => Self($v),
                }
            }
        }
    };
}

register! {
    F32x8(__m256): 2 spins of f32, chiral F32x8, needs "avx2,fma";
    _mm256_set1_ps _mm256_loadu_ps _mm256_storeu_ps _mm256_add_ps _mm256_sub_ps _mm256_mul_ps
    _mm256_fmadd_ps _mm256_fnmadd_ps;
    flip(v) { 1 => _mm256_permute2f128_ps::<1>(v, v), }
    accumulate(v, sums) {
        F64x4(_mm256_cvtps_pd(_mm256_castps256_ps128(v))).accumulate(sums);
        F64x4(_mm256_cvtps_pd(_mm256_extractf128_ps::<1>(v))).accumulate(sums.add(4));
    }
}

register! {
    F64x4(__m256d): 1 spins of f64, chiral F64x4, needs "avx2,fma";
    _mm256_set1_pd _mm256_loadu_pd _mm256_storeu_pd _mm256_add_pd _mm256_sub_pd _mm256_mul_pd
    _mm256_fmadd_pd _mm256_fnmadd_pd;
    flip(v) {}
    accumulate(v, sums) { Self::load(sums).add(Self(v)).store(sums) }
}

// A shuffle's mask lists, from the right, where each 128-bit quarter comes from.
register! {
    F32x16(__m512): 4 spins of f32, chiral F32x8, needs "avx512f,avx512vl,avx2,fma";
    _mm512_set1_ps _mm512_loadu_ps _mm512_storeu_ps _mm512_add_ps _mm512_sub_ps _mm512_mul_ps
    _mm512_fmadd_ps _mm512_fnmadd_ps;
    flip(v) {
        1 => _mm512_shuffle_f32x4::<0b10_11_00_01>(v, v),
        2 => _mm512_shuffle_f32x4::<0b01_00_11_10>(v, v),
        3 => _mm512_shuffle_f32x4::<0b00_01_10_11>(v, v),
    }
    accumulate(v, sums) {
        let upper = Self(v).flip_spins(2).0;
        F64x8(_mm512_cvtps_pd(_mm512_castps512_ps256(v))).accumulate(sums);
        F64x8(_mm512_cvtps_pd(_mm512_castps512_ps256(upper))).accumulate(sums.add(8));
    }
}

register! {
    F64x8(__m512d): 2 spins of f64, chiral F64x8, needs "avx512f,avx512vl,avx2,fma";
    _mm512_set1_pd _mm512_loadu_pd _mm512_storeu_pd _mm512_add_pd _mm512_sub_pd _mm512_mul_pd
    _mm512_fmadd_pd _mm512_fnmadd_pd;
    flip(v) { 1 => _mm512_shuffle_f64x2::<0b01_00_11_10>(v, v), }
    accumulate(v, sums) { Self::load(sums).add(Self(v)).store(sums) }
}

//! Registers as plain arrays, left to the compiler.

use super::Vector;
use crate::Real;

/// `SPINS` spins of four sources.
#[derive(Clone, Copy)]
pub struct Portable<T, const SPINS: usize>([[T; 4]; SPINS]);

/// Sets each lane of `$target` to an expression in the lanes of the named vectors.
macro_rules! lanewise {
    ($target:ident $(, $vector:ident)* => $value:expr) => {{
        let mut result = $target;
        for spin in 0..Self::SPINS {
            for source in 0..4 {
                let $target = $target.0[spin][source];
                $(let $vector = $vector.0[spin][source];)*
                result.0[spin][source] = $value;
            }
        }
        result
    }};
}

macro_rules! portable {
    ($spins:literal, $chiral:literal) => {
        impl<T: Real> Vector for Portable<T, $spins> {
            type Real = T;
            type Chiral = Portable<T, $chiral>;
            const SPINS: usize = $spins;

            #[inline(always)]
            unsafe fn splat(value: T) -> Self {
                Self([[value; 4]; $spins])
            }

            #[inline(always)]
            unsafe fn load(from: *const T) -> Self {
                // SAFETY: the caller vouches for the lanes, and arrays are aligned like their entries.
                Self(unsafe { from.cast::<[[T; 4]; $spins]>().read() })
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut T) {
                // SAFETY: as for `load`.
                unsafe { to.cast::<[[T; 4]; $spins]>().write(self.0) }
            }

            #[inline(always)]
            unsafe fn accumulate(self, sums: *mut f64) {
                for lane in 0..Self::LANES {
                    // SAFETY: the caller vouches for the lanes.
                    unsafe { *sums.add(lane) += self.0[lane / 4][lane % 4].into() }
                }
            }

            #[inline(always)]
            fn add(self, b: Self) -> Self {
                let a = self;
                lanewise!(a, b => a + b)
            }

            #[inline(always)]
            fn sub(self, b: Self) -> Self {
                let a = self;
                lanewise!(a, b => a - b)
            }

            #[inline(always)]
            fn mul(self, b: Self) -> Self {
                let a = self;
                lanewise!(a, b => a * b)
            }

            // Without the instruction, a fused `mul_add` would be a library call.
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                self.add(a.mul(b))
            }

            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                self.sub(a.mul(b))
            }

            #[inline(always)]
            fn flip_spins(self, flip: usize) -> Self {
                let mut result = self;
                for spin in 0..$spins {
                    result.0[spin] = self.0[spin ^ flip];
                }
                result
            }
        }
    };
}

portable!(1, 1);
portable!(2, 2);
portable!(4, 2);

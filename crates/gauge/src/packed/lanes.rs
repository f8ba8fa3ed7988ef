//! Four doubles, one from each of four sites, and the choice of instructions for them.
//!
//! Every operation here is one correctly rounded IEEE operation, and none is fused. So a lane's result has
//! the same bits on every processor, which a Markov chain needs: it would amplify any difference.

use std::ops::{Add, Div, Mul, Neg, Sub};

use klover_fields::Simd;

/// The number of sites that are worked on at once.
pub(crate) const LANES: usize = 4;

/// A real number for each lane.
pub(crate) trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    fn new(values: [f64; LANES]) -> Self;
    fn values(self) -> [f64; LANES];
    fn sqrt(self) -> Self;
    /// The real and the imaginary parts of one complex number per lane.
    fn unzip(numbers: [&[f64; 2]; LANES]) -> [Self; 2];
    /// The inverse of [`Lanes::unzip`].
    fn zip(parts: [Self; 2]) -> [[f64; 2]; LANES];

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::new([value; LANES])
    }
}

/// Work that is written once, for any instructions. All that `run` calls must be `#[inline(always)]` and
/// free of closures over lanes, or it would be compiled without them.
pub(crate) trait Task: Sized {
    fn run<L: Lanes>(self);

    /// Runs with the instructions of `simd`. AVX-512 processors take the 256-bit code.
    fn dispatch(self, simd: Simd) {
        match simd {
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 | Simd::Avx2 if is_x86_feature_detected!("avx2") => {
                // SAFETY: the processor has AVX2.
                unsafe { avx2::run(self) }
            }
            _ => self.run::<Portable>(),
        }
    }
}

/// Hints that a value will soon be read. The pointer need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(_value: *const T) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of::<T>().div_ceil(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_value.cast::<i8>().wrapping_add(64 * line)) };
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Portable([f64; LANES]);

macro_rules! portable_operators {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (Self([a, b, c, d]), Self([e, f, g, h])) = (self, other);
                Self([a.$method(e), b.$method(f), c.$method(g), d.$method(h)])
            }
        }
    )*};
}
portable_operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Portable {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        let Self([a, b, c, d]) = self;
        Self([-a, -b, -c, -d])
    }
}

impl Lanes for Portable {
    #[inline(always)]
    fn new(values: [f64; LANES]) -> Self {
        Self(values)
    }

    #[inline(always)]
    fn values(self) -> [f64; LANES] {
        self.0
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let Self([a, b, c, d]) = self;
        Self([a.sqrt(), b.sqrt(), c.sqrt(), d.sqrt()])
    }

    #[inline(always)]
    fn unzip([a, b, c, d]: [&[f64; 2]; LANES]) -> [Self; 2] {
        [Self([a[0], b[0], c[0], d[0]]), Self([a[1], b[1], c[1], d[1]])]
    }

    #[inline(always)]
    fn zip([Self(re), Self(im)]: [Self; 2]) -> [[f64; 2]; LANES] {
        [[re[0], im[0]], [re[1], im[1]], [re[2], im[2]], [re[3], im[3]]]
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::*;

    /// Only `run` names this type, so its methods execute only where there is AVX2.
    #[derive(Clone, Copy)]
    struct Avx2(__m256d);

    #[target_feature(enable = "avx2")]
    pub(super) fn run(task: impl Task) {
        task.run::<Avx2>();
    }

    macro_rules! operators {
        ($($name:ident $method:ident $instruction:ident),*) => {$(
            impl $name for Avx2 {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: see `Avx2`.
                    Self(unsafe { $instruction(self.0, other.0) })
                }
            }
        )*};
    }
    operators!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

    impl Neg for Avx2 {
        type Output = Self;
        #[inline(always)]
        fn neg(self) -> Self {
            Self::splat(-0.0) - self
        }
    }

    impl Lanes for Avx2 {
        #[inline(always)]
        fn new([a, b, c, d]: [f64; LANES]) -> Self {
            // SAFETY: see `Avx2`.
            Self(unsafe { _mm256_setr_pd(a, b, c, d) })
        }

        #[inline(always)]
        fn values(self) -> [f64; LANES] {
            cast(self.0)
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            // SAFETY: see `Avx2`.
            Self(unsafe { _mm256_sqrt_pd(self.0) })
        }

        #[inline(always)]
        fn unzip([a, b, c, d]: [&[f64; 2]; LANES]) -> [Self; 2] {
            // SAFETY: see `Avx2`; each load reads the two doubles behind a reference.
            unsafe {
                let ac = _mm256_loadu2_m128d(c.as_ptr(), a.as_ptr());
                let bd = _mm256_loadu2_m128d(d.as_ptr(), b.as_ptr());
                [Self(_mm256_unpacklo_pd(ac, bd)), Self(_mm256_unpackhi_pd(ac, bd))]
            }
        }

        #[inline(always)]
        fn zip([Self(re), Self(im)]: [Self; 2]) -> [[f64; 2]; LANES] {
            // SAFETY: see `Avx2`.
            let halves = unsafe { [_mm256_unpacklo_pd(re, im), _mm256_unpackhi_pd(re, im)] };
            let [a, c, b, d]: [[f64; 2]; LANES] = cast(halves);
            [a, b, c, d]
        }
    }
}

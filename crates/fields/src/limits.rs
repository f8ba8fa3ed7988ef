//! Arithmetic that nothing holds back, for measuring a core's peak on each code path.

use std::hint::black_box;

use crate::simd::{ROW, Task, Vector};
use crate::{Real, Simd};

/// `N` independent recurrences x ← x / 2 + 1, which never leave their registers.
struct Recurrences<const N: usize> {
    steps: usize,
}

impl<T: Real, const N: usize> Task<T> for Recurrences<N> {
    /// The floating-point operations done.
    type Output = usize;

    #[inline(always)]
    unsafe fn run<V: Vector<Real = T>>(self) -> usize {
        // Hidden from the compiler, which would otherwise merge equal lanes and equal recurrences.
        let (mut rows, [half, one]) = black_box(([[T::zeroed(); ROW]; N], [0.5, 1.0].map(T::round)));
        // SAFETY: the caller vouches for `V`, and no register is wider than a row.
        unsafe {
            let (half, one) = (V::splat(half), V::splat(one));
            let mut x = [one; N];
            for n in 0..N {
                x[n] = V::load(rows[n].as_ptr());
            }
            for _ in 0..self.steps {
                for n in 0..N {
                    x[n] = one.add_product(x[n], half);
                }
            }
            for n in 0..N {
                x[n].store(rows[n].as_mut_ptr());
            }
        }
        black_box(rows);
        2 * V::LANES * N * self.steps
    }
}

impl Simd {
    /// Does `steps` rounds of multiply-adds in single or `double` precision, as fast as this path can, and
    /// returns the number of floating-point operations.
    ///
    /// # Panics
    /// If the processor lacks the path.
    #[doc(hidden)]
    pub fn multiply_adds(self, double: bool, steps: usize) -> usize {
        assert!(self.is_available(), "this processor lacks {}", self.name());
        // Twelve recurrences hide the latency of two pipelines, and fit in sixteen registers.
        // SAFETY: the path is available, and the task has no pointers.
        unsafe {
            match (double, self) {
                (false, _) => self.run::<f32, _>(Recurrences::<12> { steps }),
                // A portable vector of doubles takes two registers.
                (true, Self::Portable) => self.run::<f64, _>(Recurrences::<6> { steps }),
                (true, _) => self.run::<f64, _>(Recurrences::<12> { steps }),
            }
        }
    }
}

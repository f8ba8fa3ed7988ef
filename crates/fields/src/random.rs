//! Random numbers as a function of seed, purpose and global site, so that no result depends on the grid.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::C64;

/// What random numbers are for. Different purposes have independent streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// A random gauge field.
    Start,
    /// One numbered step of the heat-bath.
    Update(u64),
    /// One numbered Gaussian vector of a measurement.
    Noise(u64),
    /// One numbered start vector of an iteration.
    Krylov(u64),
    /// A gauge transformation.
    Transformation,
    /// One numbered field of a test or a benchmark.
    Test(u64),
}

impl Purpose {
    /// The 256-bit key. Stored results depend on these numbers, so they never change.
    #[doc(hidden)]
    pub fn key(self, seed: u64) -> [u8; 32] {
        let (kind, number) = match self {
            Self::Start => (1, 0),
            Self::Update(number) => (2, number),
            Self::Noise(number) => (3, number),
            Self::Krylov(number) => (4, number),
            Self::Transformation => (5, 0),
            Self::Test(number) => (6, number),
        };
        bytemuck::cast([seed, kind, number, 0].map(u64::to_le_bytes))
    }
}

/// One site's random stream: ChaCha8, keyed by seed and purpose, with the global site as its nonce.
pub struct SiteRng(ChaCha8Rng);

impl SiteRng {
    /// The stream's beginning.
    pub fn new(seed: u64, purpose: Purpose, global_site: usize) -> Self {
        let mut rng = ChaCha8Rng::from_seed(purpose.key(seed));
        rng.set_stream(global_site as u64);
        Self(rng)
    }

    /// A uniform number in (0, 1].
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) + 1) as f64 / (1_u64 << 53) as f64
    }

    /// A complex Gaussian number with ⟨|z|²⟩ = 1.
    pub fn gaussian(&mut self) -> C64 {
        C64::from_polar((-self.uniform().ln()).sqrt(), std::f64::consts::TAU * self.uniform())
    }
}

//! Link fields and spinor blocks.

mod links;
mod random;
mod su3;

pub use links::{Links, PLANES};
pub use random::{Purpose, SiteRng};
pub use su3::Matrix;

/// A complex number in double precision.
pub type C64 = num_complex::Complex64;

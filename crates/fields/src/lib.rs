//! Link fields and blocks of spinor fields, their linear algebra, and the SIMD layer below it.
//!
//! ```
//! use klover_domain::Domain;
//! use klover_fields::{Links, Purpose, Simd, Space, Spinors, Term};
//!
//! let domain = Domain::solo([4, 4, 4, 4]).unwrap();
//! assert_eq!(Links::unit(&domain).plaquette(), 1.0);
//!
//! let space = Space::new(domain, Simd::best());
//! let x = Spinors::<f64>::gaussian(&space, 12, 1, Purpose::Noise);
//! let mut y = x.to::<f64>();
//! let norms = y.assign_with_norms(&[Term::old(0.5), x.times(-0.5)]);
//! assert_eq!(norms, [0.0; 12]);
//! ```

mod algebra;
mod buffer;
mod dirac;
mod limits;
mod links;
mod operator;
mod random;
mod real;
pub mod simd;
mod space;
mod spinors;
mod su3;

pub use algebra::{Factor, Term};
pub use buffer::Buffer;
pub use dirac::{Dirac, PAULI, Spinor};
pub use links::{Links, PLANES};
pub use operator::{Failure, Halt, Operator, Pulse};
pub use random::{Purpose, SiteRng};
pub use real::Real;
pub use simd::Simd;
pub use space::Space;
pub use spinors::Spinors;
pub use su3::Matrix;

/// A complex number in double precision.
pub type C64 = num_complex::Complex64;

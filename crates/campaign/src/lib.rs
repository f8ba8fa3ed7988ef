//! The bookkeeping of a campaign of jobs: what names a result, the output directory, locks, stops and the log.
//! It names no measurement.
//!
//! The whole crate is for klover's own use, and may change in any release.

#![doc(hidden)]
#![warn(unreachable_pub)]

mod error;
pub mod human;
mod lock;
pub mod logging;
pub mod progress;
pub mod session;
mod stderr;

pub use error::{Error, Exit, Result};
pub use lock::Lock;

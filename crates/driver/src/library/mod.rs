//! The part of the library that checks a caller's arguments and keeps klover's inner types out of sight.

pub mod contractions;
pub mod modes;
pub mod overlap;
pub mod results;
pub mod sources;
pub mod spectrum;

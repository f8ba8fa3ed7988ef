//! The input file: TOML or JSON, with `--set` on top, read into checked and resolved values.
//!
//! Text ([`text`]) becomes a tree that remembers where each value came from ([`tree`], [`set`]). Its
//! keys are held against the schema ([`keys`]), and then each section is read into a plain struct
//! ([`sections`], [`gauge`], [`sign`], [`propagator`]). Every struct serialises to the keys that it was read from,
//! with defaults filled in and paths made absolute, so a resolved input is an input for the same run.

mod choices;
mod document;
mod duration;
mod error;
mod files;
mod gauge;
mod generate;
mod keys;
mod propagator;
mod run;
mod sections;
mod set;
mod sign;
mod sweep;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod value;

pub use choices::*;
pub use document::{Document, Input};
pub use duration::parse_duration;
pub use files::absolute;
pub use gauge::*;
pub use generate::*;
pub use keys::{nearest, plain};
pub use propagator::*;
pub use run::*;
pub use sections::*;
pub use sign::*;
pub use sweep::*;

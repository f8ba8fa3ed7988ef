//! The bookkeeping of a campaign, which needs neither MPI nor a lattice: what an input asks for, what names
//! a result, where it lives, and what an output directory holds.

mod cost;
mod directory;
pub mod note;
mod parameters;
mod source;
mod survey;
mod task;

pub use cost::Cost;
pub use directory::{Directory, Place};
pub use parameters::{Choices, Parameters};
pub use source::{Site, Source};
pub use survey::{Failure, Survey};
pub use task::{Field, Measurement, Task};

/// The root attribute `format` of a result's file.
pub const RESULT: &str = "klover-result";
/// The root attribute `format` of a checkpoint.
pub const CHECKPOINT: &str = "klover-checkpoint";
/// The root attribute `format` of a file with a kernel's low modes.
pub const EXACT_MODES: &str = "klover-exact-modes";
/// The subgroup of a result's correlators.
pub const POINT_SINK: &str = "correlators";
/// The subgroup of those whose sink is smeared as the source is.
pub const SMEARED_SINK: &str = "smeared_sink";

//! Sources, contractions, operator quality, gauge updates and flow.

mod flow;
mod memory;
mod mesons;
mod packed;
mod propagator;
mod quality;
mod update;

pub use flow::{Flow, FlowHistory};
pub use memory::{Needs, memory};
pub use mesons::{Correlators, mesons, momenta};
pub use propagator::{Propagator, point_source};
pub use quality::{Violation, locality, lowest_order, violation};
pub use update::Chain;

//! Sources, contractions, operator quality, gauge updates and flow.

mod flow;
mod packed;
mod update;

pub use flow::{Flow, FlowHistory};
pub use update::Chain;

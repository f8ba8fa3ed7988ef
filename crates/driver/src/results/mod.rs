//! Reading output directories back, for `info`, `analyze` and `export`. Nothing here needs MPI.

pub mod arrays;
pub mod collection;
pub mod correlators;
mod curves;
pub mod found;
pub mod operator;
pub mod settings;
pub mod state;

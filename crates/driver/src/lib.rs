//! The overlap Dirac operator on CPUs, under MPI.

mod analyze;
mod bench;
mod campaign;
mod cli;
mod commands;
mod generate;
mod info;
mod input;
mod run;
mod stdout;

#[doc(hidden)]
pub use cli::main;

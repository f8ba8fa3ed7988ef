//! `klover`: the overlap Dirac operator on CPUs, under MPI.
//!
//! This crate only wires the others together. [`cli`] names the commands, each of which has a module;
//! those that need MPI run inside a [`session`].

mod analyze;
mod bench;
mod campaign;
mod check;
mod cli;
mod convert;
mod error;
mod example;
mod export;
mod gauge_file;
mod generate;
mod info;
mod input;
mod jobscript;
mod lock;
mod logging;
mod progress;
mod run;
mod session;

fn main() -> std::process::ExitCode {
    cli::main()
}

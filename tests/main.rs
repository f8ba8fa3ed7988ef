//! The real binary, under the real `mpirun`, as its users run it. Each module is one topic.

mod harness;

mod examples;
mod gauge_files;
mod generate;
mod jobscripts;
mod launch;

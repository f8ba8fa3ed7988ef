//! The real binary, under the real `mpirun`, as its users run it. Each module is one topic.

mod harness;

mod bad_input;
mod campaigns;
mod crashes;
mod examples;
mod gauge_files;
mod generate;
mod jobscripts;
mod launch;
mod output;
mod reference;
mod resume;
mod stops;

//! The analysis of data whose truth is known.

mod coverage;
mod grouping;
mod hadrons;
mod model;
mod report;

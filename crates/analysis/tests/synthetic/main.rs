//! The analysis of data whose truth is known.

mod accuracy;
mod copies;
mod coverage;
mod grouping;
mod hadrons;
mod model;
mod replicas;
mod report;
mod tables;

//! The sections that an input may have.

use klover_input::{Declaration, Section};

use super::advice;
use super::gauge::{GaugeKeys, Lattice};
use super::generate::Generate;
use super::propagator::{Propagator, QuarkSmearing};
use super::sections::{
    Analysis, Checkpoint, Flow, Locality, Modes, OperatorSweep, Output, SmearingSweep, Solver, Spectrum,
    Violation,
};
use super::sign::SignSweep;

/// In the order in which messages list them.
pub fn schema() -> Vec<Declaration> {
    vec![
        Lattice::declaration().with_advice(advice::LATTICE),
        GaugeKeys::declaration(),
        SmearingSweep::declaration(),
        OperatorSweep::declaration().with_advice(advice::OPERATOR),
        SignSweep::declaration().repeatable(),
        Solver::declaration().with_advice(advice::SOLVER),
        Propagator::declaration(),
        QuarkSmearing::declaration(),
        Violation::declaration(),
        Locality::declaration(),
        Spectrum::declaration(),
        Flow::declaration(),
        Modes::declaration(),
        Checkpoint::declaration(),
        Output::declaration(),
        Analysis::declaration(),
        Generate::declaration(),
    ]
}

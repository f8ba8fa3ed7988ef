//! Inputs against what they must resolve to, or the message they must get.

mod cures;
mod files;
mod manual;
mod refusals;
mod sources;
mod spelling;
mod sweeps;

use std::path::Path;

use klover_input::InputError;
use serde_json::json;

use super::*;
use crate::document::{Document, Input};
use crate::measurements::propagator::keys::Keys;
use crate::plan::Plan;

/// The least that a run needs. Its last section is open, so more keys or sections can follow.
const SMALL: &str =
    "[lattice]\ndims = [4, 4, 4, 8]\n[gauge]\nstart = \"unit\"\n[propagator]\nmasses = [0.1]\n";

fn document(text: &str, sets: &[&str]) -> Result<Document, InputError> {
    let sets: Vec<String> = sets.iter().map(|set| set.to_string()).collect();
    Document::parse(text, "in.toml", Path::new("/data"), &sets)
}

fn try_small(more: &str, sets: &[&str]) -> Result<RunInput, InputError> {
    document(&format!("{SMALL}{more}"), sets)?.run()
}

fn small(more: &str, sets: &[&str]) -> RunInput {
    try_small(more, sets).unwrap_or_else(|error| panic!("{error}"))
}

fn propagator(input: &RunInput) -> Keys {
    input.measurements.get().cloned().unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, InputError>, parts: &[&str]) {
    let message = result.expect_err(&format!("should be refused with {parts:?}")).to_string();
    assert!(!message.contains('\n'), "{message}");
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

#[test]
fn defaults_are_the_documented_ones() {
    let input = small("[smearing]\n[violation]\n[locality]\n[spectrum]\n[flow]\n", &[]);
    let expected = json!({
        "lattice": {"dims": [4, 4, 4, 8]},
        "gauge": {"start": "unit"},
        "smearing": {"kind": "ape", "steps": [1], "alpha": 0.72},
        "operator": {"kernel": ["brillouin"], "rho": [1.0], "c_sw": [0.0], "time_boundary": "periodic"},
        "sign": {"kind": "kenney-laub", "order": [4], "form": ["partial-fractions"], "scale": [1.0]},
        "solver": {"method": "auto", "tolerance": 1e-8, "criterion": "true", "max_iterations": 10000},
        "propagator": {
            "masses": [0.1], "source": "point", "positions": [[0, 0, 0, 0]], "save": false, "max_momentum_squared": 0
        },
        "violation": {"vectors": 10, "seed": 1},
        "locality": {},
        "spectrum": {},
        "flow": {"time": 4.0, "step": 0.02},
        "checkpoint": {"interval": "10m"},
        "output": {"directory": "/data/out"},
        "analysis": {"bin": 1},
    });
    assert_eq!(serde_json::to_value(&input).unwrap(), expected);
    assert_eq!(small("", &[]).smearings(), [None]);
}

#[test]
fn the_resolved_input_gives_the_same_run_from_another_folder() {
    let text = r#"
        lattice = { dims = [4, 4, 6, 8], grid = [1, 1, 3, 2] }
        gauge = { files = ["b.10", "b.9"], format = "raw64", ignore_checksum = true }
        smearing = { kind = "stout", steps = [0, 3], alpha = 0.1 }
        operator = { kernel = ["wilson", "brillouin"], rho = [1, 1.4], c_sw = 1.0000000000000002, time_boundary = "antiperiodic" }
        sign = [
            { order = [1, "auto"], target = 1e-9, form = "single-fraction", scale = [0.3, 2] },
            { kind = "zolotarev", interval = [1e-5, 2] },
            { kind = "none" },
        ]
        solver = { method = "cgnr", criterion = "normal", inner_tolerance = 1e-7, sources_at_once = 4 }
        propagator = { masses = [0.1, 0], positions = [[3, 3, 5, 7], [0, 0, 0, 0]], save = true, max_momentum_squared = 2 }
        violation = { vectors = 3, seed = 18446744073709551615 }
        spectrum = {}
        checkpoint = { interval = 0.2000005, wall_time = "45days 3m" }
        output.directory = "résultats 1"
        analysis = { fit_range = [2, 4], bin = 2, lattice_spacing_fm = 0.067, cost_at_pion_mev = 300 }
    "#;
    let input = document(text, &[]).unwrap().run().unwrap();
    let again = Document::parse(&input.to_json(), "in.toml", Path::new("/elsewhere"), &[]).unwrap();
    assert_eq!(again.run().unwrap(), input);
}

#[test]
fn generate_has_its_own_sections_and_defaults() {
    let text = "lattice.dims = [4, 4, 4, 8]\n[generate]\nbeta = 6\nconfigurations = 25\n";
    let read = |sets: &[&str]| document(text, sets)?.generate();
    let input = read(&[]).unwrap();
    let expected = Generate {
        beta: 6.0,
        configurations: 25,
        thermalization: 1000,
        separation: 200,
        overrelaxation: 4,
        seed: 1,
        format: GaugeFormat::Ildg,
    };
    assert_eq!(input.generate, expected);
    assert_eq!(document(&input.to_json(), &[]).unwrap().any().unwrap(), Input::Generate(input));
    assert_refused(read(&["generate.beta=null"]), &["generate.beta", "missing"]);
    assert_refused(read(&["generate.beta=0"]), &["generate.beta"]);
    assert_refused(read(&["generate.format=milc"]), &["generate.format", "nersc"]);
    assert_refused(read(&["lattice=null"]), &["lattice.dims", "missing"]);
    assert_refused(read(&["sign.order=2"]), &["[sign]", "[generate]"]);
    assert_refused(document(text, &[]).unwrap().run(), &["klover generate"]);
    assert_refused(document(SMALL, &[]).unwrap().generate(), &["[generate]", "missing"]);
}

#[test]
fn analysis_needs_no_gauge_files_and_takes_only_its_own_keys() {
    let read = |sets: &[&str]| document("gauge.files = \"gone/*\"\nanalysis.bin = 3", sets)?.analysis();
    let analysis = read(&["analysis.fit_range=[10,23]"]).unwrap();
    assert_eq!((analysis.bin, analysis.fit_range), (3, Some([10, 23])));
    assert_refused(read(&["sign.order=2"]), &["sign.order", "only [analysis]"]);
}

//! `klover export` gives the stored correlators, in each of its formats.

use std::f64::consts::TAU;
use std::fs;

use num_complex::Complex64;

use crate::analyze::rows;
use crate::harness::{Sandbox, Stored};

const DIMS: [usize; 4] = [4, 2, 2, 6];
const INPUT: &str = "lattice.dims = [4, 2, 2, 6]
gauge.start = 'random'
operator.kernel = 'wilson'
sign.order = 1
propagator = { masses = [0.5], positions = [[1, 0, 1, 2]], max_momentum_squared = 1 }";

/// With a loose and a tight solve of one propagator, and the tight one.
fn solved_twice() -> (Sandbox, Stored) {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", INPUT);
    for tolerance in ["1e-3", "1e-9"] {
        sandbox.klover("run in.toml").set(&format!("solver.tolerance={tolerance}")).run().succeeds();
    }
    let results = sandbox.results("out", "propagator");
    assert_eq!(results.len(), 2);
    let tight = results.into_iter().find(|result| result.numbers("residuals")[0] < 1e-8).unwrap();
    (sandbox, tight)
}

fn stored_value(stored: &Stored, channel: &str, p: [f64; 3], t: usize) -> Complex64 {
    stored.correlators[channel]
        [stored.numbers("momenta").chunks(3).position(|q| q == p).unwrap() * DIMS[3] + t]
}

fn entries(stored: &Stored) -> usize {
    stored.correlators.values().map(Vec::len).sum()
}

#[test]
fn csv_and_json_hold_the_tightest_result_to_the_last_bit() {
    let (sandbox, stored) = solved_twice();
    let csv = rows(&sandbox.klover("export out --format csv").run().succeeds().stdout);
    assert_eq!(csv.len(), entries(&stored));
    for row in &csv {
        let [px, py, pz, t, re, im] =
            ["px", "py", "pz", "t", "re", "im"].map(|name| row[name].parse().unwrap());
        assert_eq!(Complex64::new(re, im), stored_value(&stored, &row["channel"], [px, py, pz], t as usize));
        assert_eq!(
            [&row["gauge_file"], &row["mass"], &row["source_t"]],
            [stored.text("gauge_file"), "0.5", "2"]
        );
    }

    let json = sandbox.klover("export out --format JSON").run().succeeds().json();
    assert_eq!((json.as_array().unwrap().len(), &json[0]["parameters"]), (1, &stored.parameters()));
    for (channel, values) in &stored.correlators {
        for (i, value) in values.iter().enumerate() {
            let part = |part: &str| {
                json[0]["correlators"][channel][part][i / DIMS[3]][i % DIMS[3]].as_f64().unwrap()
            };
            assert_eq!(Complex64::new(part("re"), part("im")), *value);
        }
    }
}

#[test]
fn qpb_text_counts_from_the_origin_unless_asked_otherwise() {
    let (sandbox, stored) = solved_twice();
    for (option, x, z, t0) in [("", 1.0, 1.0, 2), ("--from-source", 0.0, 0.0, 0)] {
        let text = sandbox.klover(&format!("export out --format qpb {option}")).run().succeeds().stdout;
        assert_eq!(text.lines().count(), entries(&stored));
        assert!(text.starts_with(" +0 +0 +0   0 "), "{text}");
        for line in text.lines() {
            let words: Vec<_> = line.split_whitespace().collect();
            let [px, py, pz, t, re, im] = [0, 1, 2, 3, 4, 5].map(|i| words[i].parse::<f64>().unwrap());
            let from_source =
                stored_value(&stored, words[6], [px, py, pz], (t as usize + DIMS[3] - t0) % DIMS[3]);
            let expected = from_source * Complex64::cis(-TAU * (px * x / 4.0 + pz * z / 2.0));
            assert!((Complex64::new(re, im) - expected).norm() <= 1e-14 * expected.norm(), "{line}");
        }
    }
}

#[test]
fn each_result_gets_a_file_or_its_part_of_stdout() {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", INPUT);
    sandbox.klover("run in.toml").set("propagator.masses=[0.5,0.7]").run().succeeds();
    let joined = sandbox.klover("export out --format qpb").run().succeeds().says("--output").stdout;
    assert_eq!(sandbox.klover("export out --format qpb --output text").run().succeeds().stdout, "");
    let files: Vec<_> = sandbox.files("text").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    assert_eq!((files.len(), files.concat()), (2, joined));
    assert_eq!(sandbox.klover("export out --format json").run().succeeds().json()[1]["mass"], 0.7);

    sandbox.write("spectrum.toml", "lattice.dims = [2, 2, 2, 2]\ngauge.start = 'random'\n[spectrum]");
    sandbox.klover("run spectrum.toml --output spectrum").run().succeeds();
    sandbox.klover("export spectrum --format csv").run().is_refused(&["no correlators in spectrum"]);
}

//! `[modes]` on a field of constant flux, whose eigenvalues and index a dense diagonalisation gives.

use klover_domain::Domain;
use klover_formats::gauge;

use crate::harness::{Sandbox, Stored, data};
use crate::reference::{expected, floats};

/// With the input, the field in `conf/flux.raw64`, and a gauge copy of it beside that.
fn flux() -> Sandbox {
    let (sandbox, dims, file) = (Sandbox::new(), [4; 4], data("reference/flux.raw64"));
    let input = std::fs::read_to_string(data("reference/flux.toml")).unwrap();
    sandbox.write("input.toml", input.replace("flux.raw64", "conf/flux.raw64"));
    sandbox.write("conf/flux.raw64", std::fs::read(&file).unwrap());
    let options = gauge::Options { format: "raw64".parse().ok(), dims: Some(dims), ignore_checksum: false };
    let links = gauge::read(&Domain::solo(dims).unwrap(), &file, &options).unwrap().links.transformed(7);
    let entries = links.own().as_flattened().iter().flat_map(|link| link.0.into_iter().flatten());
    let bytes = entries.flat_map(|entry| [entry.re, entry.im]).flat_map(f64::to_be_bytes);
    sandbox.write("conf/copy.raw64", bytes.collect::<Vec<_>>());
    sandbox
}

#[track_caller]
fn assert_agrees(result: &Stored) {
    let expected = expected("flux");
    let agree = |name, key: &str| {
        result
            .numbers(name)
            .iter()
            .zip(floats(&expected[key]))
            .all(|(found, value)| (found - value).abs() < 1e-10)
    };
    assert!(agree("eigenvalues", "eigenvalues") && agree("chiralities", "zero_mode_chiralities"));
    assert!(result.numbers("eigenvalues").is_sorted() && result.numbers("chiralities").len() == 8);
    assert_eq!(result.number("index"), expected["index"].as_f64().unwrap());
    // The others have the chirality ±|λ| / 2ρ.
    let mut others = result.numbers("eigenvalues").iter().zip(result.numbers("chiralities")).skip(2);
    assert!(others.all(|(square, chirality)| (4.0 * chirality * chirality - square).abs() < 1e-8));
}

#[test]
fn the_index_of_constant_flux_is_gauge_invariant_and_is_reported_beside_the_charge() {
    let sandbox = flux();
    sandbox.run("").run().succeeds().says("index -2");
    sandbox.run("gauge.files=conf/copy.raw64").ranks(4).run().succeeds();
    let (results, charge) =
        (sandbox.results("out", "modes"), expected("flux")["clover_charge"].as_f64().unwrap());
    results.iter().for_each(assert_agrees);
    let mut chiralities = results[0].numbers("chiralities").iter().zip(results[1].numbers("chiralities"));
    assert!(chiralities.all(|(a, b)| (a - b).abs() < 1e-8));
    let flows = sandbox.results("out", "flow");
    assert!(flows.iter().all(|flow| (flow.numbers("charge")[0] - charge).abs() < 1e-10));

    sandbox.klover("analyze out --output report").run().succeeds();
    let table = std::fs::read_to_string(sandbox.path("report/index.csv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.rsplit(',').take(2).collect()).collect();
    assert_eq!((rows.len(), &rows[0][..]), (3, &["charge", "index"][..]));
    for row in &rows[1..] {
        let [charge, index] = [row[0], row[1]].map(|cell| cell.parse::<f64>().unwrap());
        assert!(index == -2.0 && (charge - flows[0].numbers("charge").last().unwrap()).abs() < 1e-3);
    }
    assert!(std::fs::read_to_string(sandbox.path("report/report.html")).unwrap().contains("flowed Q"));
}

#[test]
fn an_index_that_the_modes_do_not_prove_is_not_stored() {
    let sandbox = flux();
    let wilson = "operator.kernel=wilson flow=null modes.count=3";
    sandbox.run(wilson).set("sign.order=1").run().succeeds().says("too poor to tell zero modes");
    let good = "operator.kernel=wilson sign.order=4 sign.scale=auto sign.exact_modes=4";
    sandbox.run(good).set("modes.count=2").run().succeeds().says("all 2 modes are zero modes");
    let results = sandbox.results("out", "modes");
    assert!(results.len() == 2 && results.iter().all(|result| !result.has("index")));
    sandbox.klover("analyze out --output report").run().succeeds();
    let report = std::fs::read_to_string(sandbox.path("report/report.html")).unwrap();
    assert!(report.contains("too poor") && report.contains("raise modes.count"));
}

#[test]
fn the_free_field_has_six_zero_modes_of_each_chirality() {
    let sandbox = Sandbox::with_fields(0);
    let settings =
        "gauge.start=unit operator.kernel=wilson sign.order=8 sign.scale=auto propagator=null modes.count=13";
    sandbox.run(settings).run().succeeds();
    let result = &sandbox.results("out", "modes")[0];
    let misses = result.numbers("chiralities")[..12]
        .iter()
        .enumerate()
        .map(|(n, c)| c - if n < 6 { -1.0 } else { 1.0 });
    assert!(misses.into_iter().all(|miss| miss.abs() < 1e-8) && result.number("index") == 0.0);
}

//! What results hold, as the manual describes it.

use std::path::Path;

use crate::harness::{QUICK, Sandbox, data, python};

#[test]
fn a_propagator_saved_on_four_ranks_and_read_with_h5py_gives_the_stored_correlators() {
    let sandbox = Sandbox::with_fields(1);
    let settings = "propagator.save=true propagator.max_momentum_squared=1 lattice.grid=[2,1,2,1]";
    sandbox.run(settings).ranks(4).run().succeeds();
    let output = python().arg(data("../contract.py")).arg(sandbox.propagator("out").path).output().unwrap();
    let agreed = String::from_utf8_lossy(&output.stdout).trim().parse().unwrap_or(0);
    assert!(agreed >= 8 * 6, "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_manuals_h5py_example_prints_the_pion() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run(QUICK).set("propagator.save=true").run().succeeds();
    let manual =
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/output.md")).unwrap();
    let example = manual.split("```python").nth(1).unwrap().split("```").next().unwrap();
    let output = python().args(["-c", example]).current_dir(sandbox.path("")).output().unwrap();
    let pion = format!("{:.6}", sandbox.propagator("out").correlators["g5-g5"][0].re);
    let printed = String::from_utf8_lossy(&output.stdout);
    assert_eq!(printed.matches(&pion).count(), 2, "{printed}{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_sweep_gives_one_result_for_each_combination_and_costs_add_up() {
    let sandbox = Sandbox::with_fields(1);
    let sweep = "smearing.steps=[0,1] sign.order=[1,2] operator.kernel=[\"wilson\",\"brillouin\"] \
                 propagator.masses=[0.9,0.5] propagator.positions=[[0,0,0,0],[1,1,1,1]] solver.tolerance=1e-3";
    let outcome = sandbox.run(sweep).arg("--log-format=json").ranks(2).run().succeeds();
    let results = sandbox.results("out", "propagator");
    let distinct: std::collections::BTreeSet<_> =
        results.iter().map(|result| result.text("parameters")).collect();
    assert_eq!((results.len(), distinct.len()), (32, 32));
    for result in &results {
        let parameters = result.parameters();
        assert_eq!(parameters["propagator"]["mass"], result.number("mass"));
        assert_eq!(parameters["sign"]["order"].as_f64(), Some(result.number("order")));
        assert_eq!(parameters["operator"]["kernel"], result.text("kernel"));
        assert_eq!((result.text("sign"), result.text("form")), ("kenney-laub", "partial-fractions"));
        assert_eq!(
            result.number("plaquette") == result.number("plaquette_smeared"),
            parameters["smearing"].is_null()
        );
        assert!((result.number("core_hours") * 3600.0 / result.number("seconds") - 2.0).abs() < 1e-9);
        assert!(
            result.number("setup_core_hours") > 0.0 && result.text("gauge_file").ends_with("conf/c1.raw32")
        );
    }
    let applications: f64 = results.iter().map(|result| result.number("kernel_applications")).sum();
    assert_eq!(applications, outcome.logged("kernel_applications"));
}

#[test]
fn quality_needs_no_propagator() {
    let sandbox = Sandbox::new();
    let input = "lattice.dims = [4, 4, 4, 4]\ngauge.start = 'unit'\noperator.rho = 1.2\n[violation]\nvectors = 3\n[locality]";
    sandbox.write("input.toml", input);
    sandbox.run("").ranks(2).run().succeeds();
    let violation = &sandbox.results("out", "violation")[0];
    for (squared, relation) in
        violation.numbers("sign_squared").iter().zip(violation.numbers("ginsparg_wilson"))
    {
        assert!((relation / squared / 1.44 - 1.0).abs() < 1e-3);
    }
    assert_eq!(violation.numbers("normality").len(), 3);
    assert!(
        (1e-12..violation.number("core_hours")).contains(&violation.number("core_hours_per_application"))
    );
    let locality = &sandbox.results("out", "locality")[0];
    let norms = locality.numbers("norms");
    assert!(norms.len() == 9 && norms[8] < 0.05 * norms[0], "{norms:?}");
}

#[test]
fn an_interval_from_lanczos_is_stored_and_used_again() {
    let sandbox = Sandbox::with_fields(1);
    let chebyshev = "sign.kind=chebyshev sign.order=8 solver.tolerance=1e-4";
    sandbox.run(chebyshev).run().succeeds().says("Lanczos");
    let again =
        sandbox.run(chebyshev).set("propagator.masses=[0.1,0.2] spectrum={}").ranks(2).run().succeeds();
    assert!(!again.stderr.contains("Lanczos"));
    let (results, spectrum) = (sandbox.results("out", "propagator"), &sandbox.results("out", "spectrum")[0]);
    let interval = results[0].parameters()["sign"]["interval"].clone();
    assert_eq!(interval, results[1].parameters()["sign"]["interval"]);
    let lower = interval[0].as_f64().unwrap() / spectrum.number("lambda_min");
    let upper = interval[1].as_f64().unwrap() / spectrum.number("lambda_max");
    assert!((0.495..=0.5).contains(&lower) && (1.1..=1.111).contains(&upper), "{interval}");
}

#[test]
fn a_spectrum_outside_the_interval_fails_chebyshev_and_marks_zolotarev() {
    let sandbox = Sandbox::with_fields(1);
    let narrow = "sign.interval=[0.001,1.0] sign.order=6 propagator.masses=[0.5,0.6] solver.tolerance=1e-4";
    let failed = sandbox.run(narrow).set("sign.kind=chebyshev").run().exits(1).says("interval");
    assert_eq!((failed.stderr.matches("error: ").count(), sandbox.state()), (1, [0, 0, 2]));
    sandbox.run(narrow).set("sign.kind=zolotarev").run().succeeds().says("warning: ");
    assert!(sandbox.results("out", "propagator")[0].text("warning").contains("interval"));
}

#[test]
fn an_automatic_order_is_the_lowest_that_meets_its_target() {
    let sandbox = Sandbox::with_fields(1);
    let auto = "sign.order=auto sign.target=1e-7 violation={} solver.tolerance=1e-3";
    sandbox.run(auto).run().succeeds().says("the lowest order");
    let mean =
        |folder| sandbox.results(folder, "violation")[0].numbers("sign_squared").iter().sum::<f64>() / 10.0;
    let (result, met) = (sandbox.propagator("out"), mean("out"));
    assert_eq!(result.parameters()["sign"]["target"], 1e-7);
    let below = format!("sign.order={} violation={{}} solver.tolerance=1e-3", result.number("order") - 1.0);
    sandbox.run(&below).arg("--output=below").run().succeeds();
    assert!(met <= 1e-7 && mean("below") > 1e-7, "{met}, {}", mean("below"));
    let again = sandbox.run(auto).set("propagator.masses=0.3").run().succeeds();
    assert!(!again.stderr.contains("the lowest order"));
}

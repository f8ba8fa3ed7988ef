//! The far time slices of a heavy pion, and operators that have no inverse.

use crate::harness::{Sandbox, Stored, data};

const HEAVY: &str = r#"
[lattice]
dims = [2, 2, 2, 64]
[gauge]
start = "unit"
[propagator]
masses = [0.8]
[analysis]
fit_range = [16, 28]
"#;

const SINGULAR: &str = r#"
[lattice]
dims = [2, 2, 2, 4]
[gauge]
start = "unit"
[operator]
kernel = "wilson"
[propagator]
masses = [0]
"#;

/// The free pion halfway from the source, from momentum space. Its mass is 2 ln[(2ρ + m) / (2ρ − m)].
const MIDDLE: f64 = 2.154e-24;
const PION_MASS: f64 = 1.6946;

const WARNING: &str = "the pion may be wrong";

fn with_input(input: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("input.toml", input);
    sandbox
}

fn pion(result: &Stored) -> Vec<f64> {
    result.correlators["g5-g5"].iter().map(|value| value.re).collect()
}

fn right_slices(result: &Stored) -> Vec<usize> {
    let accuracy = result.numbers("slice_accuracy");
    assert_eq!(accuracy.len(), 64);
    (0..64).filter(|&t| accuracy[t] <= 1e-3).collect()
}

fn assert_right(result: &Stored) {
    assert!((pion(result)[32] / MIDDLE - 1.0).abs() < 1e-3, "{:e}", pion(result)[32]);
    assert!(right_slices(result).len() == 64 && !result.has("warning"));
}

/// The pion's mass in the only row of `masses.csv`, if it has one.
fn analyzed_mass(sandbox: &Sandbox, directories: &str) -> Option<f64> {
    sandbox.klover(&format!("analyze {directories} --output report")).run().succeeds();
    let mut table = csv::Reader::from_path(sandbox.path("report/masses.csv")).unwrap();
    let column = table.headers().unwrap().iter().position(|name| name == "pion").unwrap();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 1);
    rows[0][column].parse().ok().filter(|mass: &f64| mass.is_finite())
}

#[test]
fn auto_gets_the_heavy_pion_right_and_cgnr_says_where_it_does_not() {
    let sandbox = with_input(HEAVY);
    let elsewhere = "propagator.positions=[1,0,0,50] solver.sources_at_once=4 solver.tolerance=1e-6";
    sandbox.run("").run().succeeds();
    sandbox.run(elsewhere).arg("--output=elsewhere").ranks(2).run().succeeds();
    assert_right(&sandbox.propagator("out"));
    assert_right(&sandbox.propagator("elsewhere"));
    assert!((analyzed_mass(&sandbox, "out").unwrap() - PION_MASS).abs() < 1e-4);

    let cgnr = "solver.method=cgnr solver.tolerance=1e-9";
    let run = sandbox.run(cgnr).set("propagator.positions=[0,0,0,50]").arg("--output=shifted");
    run.run().succeeds().says(WARNING);
    let rough = sandbox.propagator("shifted");
    let exact = pion(&sandbox.propagator("out"));
    assert!(rough.text("warning").contains(WARNING) && (pion(&rough)[32] / MIDDLE - 1.0).abs() > 0.1);
    let right = right_slices(&rough);
    assert!(right.contains(&5) && right.contains(&59) && !right.contains(&16), "{right:?}");
    assert!(right.iter().all(|&t| (pion(&rough)[t] / exact[t] - 1.0).abs() < 1e-3));
    assert_eq!(analyzed_mass(&sandbox, "shifted"), None);

    // Of two results, the one with the larger residual has the right slices.
    sandbox.run("solver.method=cgnr solver.tolerance=1e-11").arg("--output=cgnr").run().succeeds();
    let residual =
        |folder| sandbox.propagator(folder).numbers("residuals").iter().copied().fold(0.0, f64::max);
    assert!(residual("cgnr") < residual("out"));
    assert!((analyzed_mass(&sandbox, "cgnr out").unwrap() - PION_MASS).abs() < 1e-4);

    // So that result does not pass for one of `auto`.
    let computed = || sandbox.run("").arg("--output=cgnr").arg("--log-format=json").run().logged("computed");
    assert_eq!([computed(), computed()], [1.0, 0.0]);
    assert!((analyzed_mass(&sandbox, "cgnr").unwrap() - PION_MASS).abs() < 1e-4);
}

#[test]
fn a_wrong_result_of_version_1_stays_finished_gives_no_mass_and_can_be_redone() {
    let sandbox = with_input(HEAVY);
    let name = "out/unit_05e7aa82/propagator_brillouin_kenney-laub_n4_m0.8_at0-0-0-0_cea645c8.h5";
    sandbox.write(name, std::fs::read(data("heavy-quark-v1.h5")).unwrap());
    assert!(pion(&sandbox.propagator("out"))[32] > 100.0 * MIDDLE);
    assert_eq!(sandbox.run("").arg("--log-format=json").run().succeeds().logged("computed"), 0.0);
    assert_eq!(analyzed_mass(&sandbox, "out"), None);
    assert!(
        (analyzed_mass(&sandbox, "out --set analysis.fit_range=[5,28]").unwrap() - PION_MASS).abs() < 1e-2
    );

    sandbox.run("solver.tolerance=1e-10").run().succeeds();
    assert!((analyzed_mass(&sandbox, "out").unwrap() - PION_MASS).abs() < 1e-4);
}

#[test]
fn a_loose_tolerance_keeps_a_light_pion_whole_and_a_heavy_one_cut() {
    for (mass, is_kept) in [(0.1, true), (0.8, false)] {
        let sandbox = with_input(HEAVY);
        sandbox
            .run(&format!("propagator.masses={mass} solver.tolerance=1e-4"))
            .run()
            .succeeds()
            .says(WARNING);
        assert!(!right_slices(&sandbox.propagator("out")).contains(&22));
        assert_eq!(analyzed_mass(&sandbox, "out").is_some(), is_kept, "m = {mass}");
    }
}

#[test]
fn a_pair_has_the_worse_slices_of_its_quarks() {
    let sandbox = with_input(HEAVY);
    let pair = "propagator.masses=[0.3,0.8] propagator.mass_pairs=all propagator.positions=[0,0,0,7]";
    sandbox.run(pair).run().succeeds();
    let right = sandbox.results("out", "mass_pair").remove(0);
    assert!(right_slices(&right).len() == 64 && !right.has("warning"));

    sandbox.run(pair).set("solver.method=cgnr").arg("--output=cgnr").run().succeeds();
    let rough = sandbox.results("cgnr", "mass_pair").remove(0);
    let quarks = sandbox.results("cgnr", "propagator");
    let heavy = quarks.iter().find(|quark| quark.number("mass") == 0.8).unwrap();
    assert!(rough.text("warning").contains(WARNING));
    assert_eq!(right_slices(&rough), right_slices(heavy));
    assert!(right_slices(&rough).iter().all(|&t| (pion(&rough)[t] / pion(&right)[t] - 1.0).abs() < 1e-3));
}

#[test]
fn a_checkpoint_keeps_the_accuracy_and_auto_mends_what_cgnr_left_in_it() {
    let sandbox = with_input(HEAVY);
    let pair = "propagator.masses=[0.02,0.8] propagator.mass_pairs=all solver.sources_at_once=4";
    let cgnr = || sandbox.run(pair).set("solver.method=cgnr");
    // The heavy quark is finished and waits for its pair, while the light one runs out of iterations.
    cgnr().set("solver.max_iterations=30").run().exits(1);
    let heavy = sandbox.propagator("out");
    assert!(heavy.has("warning"));
    let heavy_again = || {
        let quarks = sandbox.results("out", "propagator");
        quarks.into_iter().find(|quark| quark.number("mass") == 0.8).unwrap()
    };

    std::fs::remove_file(&heavy.path).unwrap();
    cgnr().set("solver.max_iterations=30").run().exits(1);
    assert_eq!(heavy_again().number("restarts"), 1.0);
    for name in ["slice_accuracy", "iterations"] {
        assert_eq!(heavy_again().numbers(name), heavy.numbers(name));
    }

    std::fs::remove_file(&heavy.path).unwrap();
    sandbox.run(pair).run().succeeds();
    assert_eq!(heavy_again().number("restarts"), 2.0);
    assert_right(&heavy_again());
}

#[test]
fn a_singular_solve_fails_early_and_names_the_zero_modes() {
    for settings in ["", "solver.method=cgnr", "propagator.masses=1e-12", "sign.kind=none"] {
        let outcome = with_input(SINGULAR).run(settings).run().exits(1).says("zero modes");
        let (_, after) = outcome.stderr.split_once("not converged after ").unwrap();
        assert!(after.split(' ').next().unwrap().parse::<usize>().unwrap() < 100, "{after}");
    }
    let applications = |method: &str| {
        let sandbox = with_input(SINGULAR);
        let run = sandbox.run("propagator.masses=1e-6").set(method).arg("--log-format=json");
        run.run().succeeds().logged("kernel_applications")
    };
    assert!(applications("solver.method=auto") <= 3.0 * applications("solver.method=cgnr"));
}

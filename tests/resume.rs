//! The same command again: what counts as finished, and what is new.

use std::fs;

use crate::harness::{QUICK, Sandbox};

/// How many results a run computes.
fn computed(sandbox: &Sandbox, settings: &str) -> f64 {
    sandbox.run(QUICK).set(settings).arg("--log-format=json").run().succeeds().logged("computed")
}

#[test]
fn a_finished_run_writes_nothing() {
    let sandbox = Sandbox::with_fields(2);
    let everything = "propagator.save=true spectrum={} violation.vectors=2 locality={} flow.time=0.04";
    assert_eq!(computed(&sandbox, everything), 10.0);
    let before = sandbox.snapshot();
    assert_eq!(computed(&sandbox, everything), 0.0);
    let otherwise = "solver.tolerance=1e-3 solver.method=cgnr checkpoint.interval=1s";
    sandbox.run(QUICK).set(otherwise).ranks(3).env("KLOVER_SIMD", "portable").run().succeeds();
    assert_eq!((sandbox.snapshot(), sandbox.state()), (before, [10, 0, 0]));
}

#[test]
fn added_masses_orders_and_files_compute_only_what_is_new() {
    let sandbox = Sandbox::with_fields(1);
    assert_eq!(computed(&sandbox, ""), 1.0);
    assert_eq!(computed(&sandbox, "propagator.masses=[0.6,0.5]"), 1.0);
    let more = "propagator.masses=[0.5,0.6] sign.order=[1,2]";
    assert_eq!(computed(&sandbox, more), 2.0);
    sandbox.write_field("conf/c0.raw32", 0);
    assert_eq!(computed(&sandbox, more), 4.0);
    fs::rename(sandbox.path("conf/c0.raw32"), sandbox.path("conf/renamed.raw32")).unwrap();
    assert_eq!(computed(&sandbox, more), 0.0);
}

#[test]
fn a_changed_operator_or_gauge_file_is_new_work() {
    let sandbox = Sandbox::with_fields(1);
    assert_eq!(computed(&sandbox, ""), 1.0);
    let changes = "smearing.alpha=0.7 smearing.steps=2 smearing.kind=stout,smearing.alpha=0.1 operator.rho=1.1 \
                   operator.c_sw=0.5 operator.time_boundary=antiperiodic sign.scale=2 sign.form=multiply-up \
                   sign.kind=neuberger propagator.masses=0.5000001 propagator.positions=[0,0,0,0]";
    for change in changes.split_whitespace() {
        assert_eq!(computed(&sandbox, &change.replace(",s", " s")), 1.0, "{change}");
    }
    sandbox.write_field("conf/c1.raw32", 2);
    assert_eq!(computed(&sandbox, ""), 1.0);
}

#[test]
fn a_tighter_or_fuller_request_adds_a_result_and_keeps_the_old() {
    let sandbox = Sandbox::with_fields(1);
    assert_eq!(computed(&sandbox, ""), 1.0);
    let first = sandbox.propagator("out").path;
    let bytes = fs::read(&first).unwrap();
    let requests = ["solver.tolerance=1e-9", "propagator.max_momentum_squared=1", "propagator.save=true"];
    assert_eq!(requests.map(|request| computed(&sandbox, request)), [1.0; 3]);
    assert_eq!(requests.map(|request| computed(&sandbox, request)), [0.0; 3]);
    assert_eq!(fs::read(&first).unwrap(), bytes);
    assert_eq!(computed(&sandbox, "solver.tolerance=1e-12"), 1.0);
    let seeded: Vec<_> =
        sandbox.results("out", "propagator").into_iter().filter(|r| r.has("started_from")).collect();
    assert!(seeded.len() == 1 && seeded[0].numbers("residuals").iter().all(|&residual| residual <= 1e-12));
}

#[test]
fn the_normal_criterion_does_not_pass_for_the_true_one() {
    let sandbox = Sandbox::with_fields(1);
    let paper = "solver.method=cgnr sign.form=multiply-up sign.order=2 solver.tolerance=1e-4";
    let normal = format!("{paper} solver.criterion=normal");
    assert_eq!(
        [computed(&sandbox, &normal), computed(&sandbox, &normal), computed(&sandbox, paper)],
        [1.0, 0.0, 1.0]
    );
}

#[test]
fn another_operators_checkpoint_is_not_resumed_even_under_the_right_name() {
    let sandbox = Sandbox::with_fields(1);
    let cut = "solver.method=cgnr solver.max_iterations=3";
    sandbox.run(QUICK).set(cut).set("operator.rho=[1.0,1.1]").run().exits(1);
    let [one, other] = sandbox.checkpoints().try_into().unwrap();
    fs::copy(other, one).unwrap();
    let outcome = sandbox.run(QUICK).set("operator.rho=[1.0,1.1]").run().succeeds().says("is for another");
    assert_eq!(outcome.stderr.matches("resuming").count(), 1);
}

#[test]
fn a_checkpoint_that_outlived_its_result_is_removed() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run(QUICK).set("solver.method=cgnr solver.max_iterations=3").run().exits(1);
    let path = sandbox.checkpoints().remove(0);
    let bytes = fs::read(&path).unwrap();
    assert_eq!(computed(&sandbox, ""), 1.0);
    fs::write(path, bytes).unwrap();
    assert!(computed(&sandbox, "") == 0.0 && sandbox.checkpoints().is_empty());
}

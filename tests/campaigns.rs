//! Many fields and many jobs on one output directory.

use crate::harness::{QUICK, SLOW, Sandbox};

#[test]
fn a_bad_configuration_is_skipped_and_decides_the_exit_code() {
    let sandbox = Sandbox::with_fields(3);
    sandbox.write("conf/c2.raw32", "truncated");
    sandbox.run(QUICK).ranks(2).run().is_refused(&["c2.raw32"]);
    assert_eq!(sandbox.state(), [2, 0, 1]);
    assert!(sandbox.klover("info out").run().succeeds().stdout.contains("c2.raw32"));
    sandbox.write_field("conf/c2.raw32", 2);
    sandbox.run(QUICK).run().succeeds();
    assert_eq!(sandbox.state(), [3, 0, 0]);
}

#[test]
fn a_file_that_is_taken_out_of_the_input_no_longer_counts_as_failed() {
    let sandbox = Sandbox::with_fields(1);
    let bad = sandbox.write("conf/c2.raw32", "");
    sandbox.run(QUICK).run().exits(2);
    std::fs::remove_file(bad).unwrap();
    sandbox.run(QUICK).run().succeeds();
    assert_eq!(sandbox.state(), [1, 0, 0]);
}

#[test]
fn an_unconverged_solve_is_reported_with_its_cost_and_does_not_stop_the_others() {
    let sandbox = Sandbox::with_fields(1);
    let masses = "solver.method=cgnr propagator.masses=[0.01,1.9]";
    let outcome = sandbox.run(QUICK).set(masses).set("solver.max_iterations=8").ranks(2).run();
    outcome.exits(1).says("not converged").says("residual").says("core-hours");
    assert_eq!((sandbox.propagator("out").number("mass"), sandbox.state()), (1.9, [1, 0, 1]));
    let info = sandbox.klover("info out --json").run().json();
    let failure = &info["failures"][0];
    assert!(
        failure["residual"].as_f64() > Some(1e-6)
            && failure["cost"]["kernel_applications"].as_u64() > Some(0)
    );
    let rest = sandbox.run(QUICK).set(masses).arg("--log-format=json").run().succeeds().says("resuming");
    let total = sandbox.klover("info out --json").run().json()["kernel_applications"].as_f64().unwrap();
    assert_eq!(total, info["kernel_applications"].as_f64().unwrap() + rest.logged("kernel_applications"));
    assert_eq!(sandbox.state(), [2, 0, 0]);
}

#[test]
fn shards_fill_one_directory() {
    let sandbox = Sandbox::with_fields(5);
    let shard = |shard: &str| sandbox.run(QUICK).arg("--shard").arg(shard).start();
    shard("0/3").wait().succeeds();
    assert_eq!(sandbox.state(), [2, 3, 0]);
    [shard("1/3"), shard("2/3")].into_iter().for_each(|job| drop(job.wait().succeeds()));
    assert_eq!(sandbox.state(), [5, 0, 0]);
    shard("4/3").wait().is_refused(&["--shard"]);
}

#[test]
fn two_jobs_on_one_directory_compute_each_result_once() {
    let sandbox = Sandbox::with_fields(2);
    let start =
        |ranks| sandbox.run("propagator.masses=[0.1,0.2,0.3]").arg("--log-format=json").ranks(ranks).start();
    let computed: f64 =
        [start(1), start(2)].into_iter().map(|job| job.wait().succeeds().logged("computed")).sum();
    assert_eq!((computed, sandbox.state()), (6.0, [6, 0, 0]));
}

#[test]
fn a_job_waits_for_a_live_one_and_takes_over_when_it_dies() {
    let sandbox = Sandbox::with_fields(1);
    let mut first = sandbox.run(SLOW).set("checkpoint.interval=0").start();
    first.wait_for("wrote the checkpoint");
    first.signal(first.id(), libc::SIGSTOP);
    let mut second = sandbox.run(SLOW).set("propagator.masses=[0.02,1.5]").start();
    second.wait_for("waiting for 1 result");
    assert_eq!(sandbox.propagator("out").number("mass"), 1.5);
    first.kill();
    second.wait().succeeds().says("resuming");
    assert_eq!(sandbox.state(), [2, 0, 0]);
}

//! Stops on purpose: signals and time limits end in a checkpoint and exit code 75.

use std::os::unix::fs::PermissionsExt;

use crate::harness::{Outcome, SLOW, Sandbox};

/// One outer iteration of this takes long, so a stop must reach into the inner solve.
const ENDLESS: &str = "gauge.start=random lattice.dims=[6,6,6,6] operator.kernel=wilson sign.order=64 \
                       solver.method=cgnr propagator.masses=0.001";

#[track_caller]
fn assert_stopped(sandbox: &Sandbox, outcome: Outcome, cause: &str) {
    let outcome = outcome.exits(75).says(&format!("stopped by {cause}"));
    assert_eq!(outcome.stderr.matches("stopped by").count(), 1);
    assert_eq!((sandbox.checkpoints().len(), sandbox.state()), (1, [0, 1, 0]));
}

#[test]
fn each_signal_to_any_rank_stops_all_and_the_run_resumes_to_the_same_result() {
    let sandbox = Sandbox::with_fields(1);
    for (ranks, signal, name) in
        [(3, libc::SIGTERM, "SIGTERM"), (2, libc::SIGINT, "SIGINT"), (1, libc::SIGUSR1, "SIGUSR1")]
    {
        let mut job = sandbox.run(SLOW).ranks(ranks).start();
        job.wait_for(": iteration ");
        job.signal(*job.processes().last().unwrap(), signal);
        assert_stopped(&sandbox, job.wait(), name);
    }
    sandbox
        .run("sign.order=1 propagator.masses=0.02 solver.sources_at_once=4")
        .run()
        .succeeds()
        .says("resuming");
    sandbox.run("sign.order=1 propagator.masses=0.02").arg("--output=fresh").run().succeeds();
    let resumed = sandbox.propagator("out");
    assert!(resumed.distance(&sandbox.propagator("fresh")) < 1e-8 && resumed.number("restarts") == 3.0);
    assert!(sandbox.checkpoints().is_empty());
}

#[test]
fn sigusr1_to_the_launcher_reaches_into_an_inner_solve() {
    let sandbox = Sandbox::with_fields(0);
    let mut job = sandbox.run(ENDLESS).ranks(2).start();
    job.wait_until(|_| !sandbox.files("out/state/locks").is_empty());
    job.signal(job.id(), libc::SIGUSR1);
    job.wait().exits(75).says("stopped by SIGUSR1");
}

#[test]
fn the_wall_time_stops_a_run() {
    let sandbox = Sandbox::with_fields(0);
    let outcome = sandbox.run(ENDLESS).set("checkpoint.wall_time=4s").ranks(2).run();
    assert_stopped(&sandbox, outcome, "checkpoint.wall_time");
}

#[test]
fn the_end_of_the_batch_job_stops_a_run() {
    let sandbox = Sandbox::with_fields(0);
    let end = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3;
    let outcome = sandbox.run(ENDLESS).env("SLURM_JOB_END_TIME", end.to_string()).run();
    outcome.exits(75).says("stopped by the end of the batch job");
    let squeue = sandbox.write("bin/squeue", "#!/bin/sh\necho '16 1-00:00:00'\necho '17 0:01'\n");
    std::fs::set_permissions(squeue, PermissionsExt::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let outcome = sandbox.run(ENDLESS).env("SLURM_JOB_ID", "17").env("PATH", path).run();
    outcome.exits(75).says("stopped by the end of the batch job");
}

#[test]
fn the_flow_and_lanczos_stop_too() {
    let sandbox = Sandbox::new();
    for measurement in ["flow = { time = 1000, step = 1e-4 }", "operator.rho = 1.9\n[spectrum]"] {
        sandbox.write(
            "input.toml",
            format!("lattice.dims = [8, 8, 8, 8]\ngauge.start = 'random'\n{measurement}"),
        );
        sandbox.run("checkpoint.wall_time=1s").run().exits(75);
    }
}

//! Mesons of two masses, whose propagators must outlast stops, kills and other jobs.

use crate::harness::{Klover, QUICK, SLOW, Sandbox, Stored, flip};
use crate::sources::SMEARED;

const PAIR: &str = "propagator.masses=[0.02,0.03] propagator.mass_pairs=all";

fn pair(sandbox: &Sandbox, folder: &str) -> Stored {
    let mut results = sandbox.results(folder, "mass_pair");
    assert_eq!(results.len(), 1);
    results.remove(0)
}

fn computed(run: Klover) -> f64 {
    run.arg("--log-format=json").run().succeeds().logged("computed")
}

/// With the heavier mass finished, and the lighter one stopped.
fn stopped_between() -> Sandbox {
    let sandbox = Sandbox::with_fields(1);
    let mut job = sandbox.run(SLOW).set(PAIR).set("checkpoint.interval=0").start();
    job.wait_until(|_| sandbox.checkpoints().len() == 2);
    job.signal(job.id(), libc::SIGUSR1);
    job.wait().exits(75);
    assert_eq!(sandbox.state(), [1, 2, 0]);
    sandbox
}

#[test]
fn a_pair_of_nearly_equal_masses_lies_halfway_between_their_own_mesons() {
    let sandbox = Sandbox::with_fields(1);
    let masses = "propagator.masses=[0.5,0.501] propagator.mass_pairs=[0.501,0.5] solver.tolerance=1e-10";
    sandbox.run(QUICK).set(SMEARED).set(masses).run().succeeds();
    let (own, pair) = (sandbox.results("out", "propagator"), pair(&sandbox, "out"));
    assert_eq!((pair.numbers("masses"), pair.numbers("residuals").len()), (&[0.5, 0.501][..], 24));
    for (channel, t) in
        ["g5-g5", "smeared_sink/g5-g5"].into_iter().flat_map(|name| (0..6).map(move |t| (name, t)))
    {
        let [a, b, mixed] = [&own[0], &own[1], &pair].map(|result| result.correlators[channel][t].re);
        assert!((mixed - (a + b) / 2.0).abs() < 0.01 * (a - b).abs());
    }
    assert!(sandbox.checkpoints().is_empty());
    let before = sandbox.snapshot();
    sandbox.run(QUICK).set(SMEARED).set(masses).run().succeeds();
    assert_eq!(sandbox.snapshot(), before);
}

#[test]
fn a_run_that_stops_between_the_masses_solves_neither_twice() {
    let sandbox = stopped_between();
    let spent = || sandbox.klover("info out --json").run().json()["kernel_applications"].as_f64().unwrap();
    let (before, rest) = (spent(), sandbox.run("sign.order=1 solver.sources_at_once=4").set(PAIR).ranks(2));
    let rest = rest.arg("--log-format=json").run().succeeds();
    assert_eq!((rest.logged("computed"), sandbox.state()), (2.0, [3, 0, 0]));
    assert_eq!(spent(), before + rest.logged("kernel_applications"));
    assert!(sandbox.checkpoints().is_empty());
    sandbox.run("sign.order=1").set(PAIR).arg("--output=fresh").run().succeeds();
    assert!(pair(&sandbox, "out").distance(&pair(&sandbox, "fresh")) < 1e-8);
}

#[test]
fn a_kept_propagator_is_solved_again_if_it_is_damaged_and_goes_if_no_pair_wants_it() {
    let sandbox = stopped_between();
    flip(&sandbox.checkpoints()[1], 0.9);
    sandbox.run("sign.order=1").set(PAIR).run().succeeds().says("is damaged");
    assert_eq!((sandbox.state(), sandbox.checkpoints().len()), ([4, 0, 0], 0));

    let sandbox = stopped_between();
    assert_eq!(computed(sandbox.run("sign.order=1 propagator.masses=[0.02,0.03]")), 1.0);
    assert!(sandbox.checkpoints().is_empty());
}

#[test]
fn pairs_that_are_added_later_solve_again_only_what_was_not_saved() {
    for (save, expected) in [("false", 3.0), ("true", 1.0)] {
        let sandbox = Sandbox::with_fields(1);
        let run = || {
            sandbox.run(QUICK).set("propagator.masses=[0.5,0.6,0.7]").set(&format!("propagator.save={save}"))
        };
        run().run().succeeds();
        assert_eq!(computed(run().set("propagator.mass_pairs=[0.5,0.7]")), expected);
        // A tighter pair needs tighter propagators.
        assert_eq!(computed(run().set("propagator.mass_pairs=[0.5,0.7] solver.tolerance=1e-10")), 4.0);
        let pairs = sandbox.results("out", "mass_pair");
        assert!(pairs.iter().any(|pair| pair.numbers("residuals").iter().all(|&residual| residual < 1e-10)));
        assert!(sandbox.checkpoints().is_empty());
    }
}

#[test]
fn a_pair_fails_with_its_propagator_and_follows_when_that_succeeds() {
    let sandbox = Sandbox::with_fields(1);
    let run = || {
        sandbox.run(QUICK).set("solver.method=cgnr propagator.masses=[0.01,1.9] propagator.mass_pairs=all")
    };
    run().set("solver.max_iterations=8").ranks(2).run().exits(1).says("it needs the propagator");
    assert_eq!(sandbox.state(), [1, 0, 2]);
    assert_eq!((computed(run()), sandbox.state(), sandbox.checkpoints().len()), (2.0, [3, 0, 0], 0));
}

#[test]
fn a_pair_waits_for_the_job_that_has_one_of_its_masses() {
    let sandbox = Sandbox::with_fields(1);
    let run = || sandbox.run(SLOW).set(PAIR);
    let mut first = run().set("checkpoint.interval=0").start();
    first.wait_for("wrote the checkpoint");
    first.signal(first.id(), libc::SIGSTOP);
    let mut second = run().start();
    second.wait_for("waiting for 2 result");
    first.kill();
    second.wait().succeeds().says("resuming");
    assert_eq!((sandbox.state(), sandbox.checkpoints().len()), ([3, 0, 0], 0));
}

#[test]
fn check_counts_the_propagators_that_pairs_keep_on_disk_and_the_links_of_the_smearing() {
    let sandbox = Sandbox::with_fields(1);
    let plan = |settings: &str, key: &str| {
        let check = sandbox.klover("check input.toml --json").set("propagator.masses=[0.1,0.2,0.3]");
        check.set(settings).run().succeeds().json()[key].as_u64().unwrap()
    };
    let settings = ["", "propagator.mass_pairs=all", "propagator.mass_pairs=all propagator.save=true"];
    assert_eq!(
        settings.map(|settings| plan(settings, "disk_for_checkpoints")),
        [2, 4, 2].map(|n| n * 2304 * 48)
    );
    assert_eq!(plan(SMEARED, "memory_per_rank") - plan("", "memory_per_rank"), 576 * 48);
}

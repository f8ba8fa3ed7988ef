//! Exact low modes of the kernel: what they give, and how they are kept.

use std::path::PathBuf;

use num_complex::Complex64;

use crate::harness::{Sandbox, Stored, flip};

const WILSON: &str = "operator.kernel=wilson operator.time_boundary=antiperiodic smearing=null";

fn mode_files(sandbox: &Sandbox) -> Vec<PathBuf> {
    let mut files = sandbox.files("out");
    files.retain(|path| path.file_name().unwrap().to_string_lossy().starts_with("exact-modes_"));
    files.retain(|path| path.extension().unwrap() == "h5");
    files
}

fn mean_violation(result: &Stored) -> f64 {
    result.numbers("sign_squared").iter().sum::<f64>() / result.numbers("sign_squared").len() as f64
}

/// m Σ_t C(t) / Re Tr S(0, 0) − 1, for the chiral propagator (S − 1/2ρ) / (1 − m/2ρ).
fn ward_violation(result: &Stored, rho: f64) -> f64 {
    let file = hdf5::File::open(&result.path).unwrap();
    let s: Vec<Complex64> = file.dataset("propagator/propagator").unwrap().read_raw().unwrap();
    let trace: f64 = (0..12).map(|source| s[source * s.len() / 12 + source].re).sum();
    let (mass, sum) = (result.number("mass"), result.correlators["g5-g5"].iter().map(|c| c.re).sum::<f64>());
    let factor = 1.0 - mass / (2.0 * rho);
    let (sum, trace) =
        ((sum - trace / rho + 3.0 / (rho * rho)) / factor.powi(2), (trace - 6.0 / rho) / factor);
    mass * sum / trace - 1.0
}

#[test]
fn the_chiral_ward_identity_holds_once_the_violation_is_below_1e_20() {
    let sandbox = Sandbox::with_fields(1);
    let settings = "operator.rho=1.3 propagator.positions=[0,0,0,0] propagator.save=true solver.tolerance=1e-11 \
                    violation={} sign.exact_modes=8 sign.scale=auto";
    sandbox.run(WILSON).set(settings).set("sign.order=auto sign.target=1e-20").run().succeeds();
    let (exact, violation) = (sandbox.propagator("out"), &sandbox.results("out", "violation")[0]);
    assert!(mean_violation(violation) < 1e-20 && ward_violation(&exact, 1.3).abs() < 1e-9);

    // The order is the lowest that will do, at the scale √(λ_min λ_max) of what remains.
    let lower = format!("sign.order=[2,{}] output.directory=lower", exact.number("order") - 1.0);
    sandbox.run(WILSON).set(settings).set(&lower).run().succeeds();
    assert!(sandbox.results("lower", "violation").iter().all(|result| mean_violation(result) > 1e-20));
    let rough =
        sandbox.results("lower", "propagator").into_iter().find(|result| result.number("order") == 2.0);
    assert!(ward_violation(&rough.unwrap(), 1.3).abs() > 1e-3);
    let modes = hdf5::File::open(&mode_files(&sandbox)[0]).unwrap().group("exact_modes").unwrap();
    let [remaining, top] =
        ["remaining", "lambda_max"].map(|name| modes.attr(name).unwrap().read_raw::<f64>().unwrap());
    let scale = exact.parameters()["sign"]["scale"].as_f64().unwrap();
    assert!((scale / (remaining[1].min(-remaining[0]) * top[0].sqrt()) - 1.0).abs() < 0.005);
}

#[test]
fn modes_are_found_once_for_all_operators_and_later_jobs_and_again_if_damaged() {
    let sandbox = Sandbox::with_fields(1);
    let run = |more: &str| sandbox.run(WILSON).set("sign.exact_modes=5 locality={}").set(more);
    let first = run("sign.order=[1,2] propagator.masses=[0.2,0.4]").run().succeeds();
    assert_eq!((first.stderr.matches("with residuals up to").count(), sandbox.state()), (1, [6, 0, 0]));
    let before = sandbox.snapshot();
    run("sign.order=[1,2] propagator.masses=[0.2,0.4]").run().succeeds().says("0 result(s) computed");
    assert_eq!(sandbox.snapshot(), before);

    let later = run("sign.kind=zolotarev").ranks(2).run().succeeds().says("taking the exact modes from");
    assert!(!later.stderr.contains("with residuals up to"));
    let [file] = &mode_files(&sandbox)[..] else { panic!("expected one file of modes") };
    flip(file, 0.9);
    run("sign.kind=chebyshev sign.order=8").run().succeeds().says("is damaged").says("with residuals up to");
    let all = [sandbox.results("out", "propagator"), sandbox.results("out", "locality")];
    assert!(
        all.iter().flatten().all(|result| result.number("exact_modes") == 5.0)
            && sandbox.checkpoints().is_empty()
    );
}

#[test]
fn a_count_within_a_multiplet_gives_one_operator_on_any_grid() {
    let sandbox = Sandbox::with_fields(0);
    let run =
        |more: &str| sandbox.run(WILSON).set("gauge.start=unit sign.order=1 operator.rho=0.7").set(more);
    run("sign.exact_modes=5").run().succeeds().says("would divide a multiplet, so 24 modes are exact");
    run("sign.exact_modes=17 output.directory=other").ranks(3).run().succeeds();
    run("output.directory=none").run().succeeds();
    let result = sandbox.propagator("out");
    assert_eq!(result.number("exact_modes"), 24.0);
    assert!(
        result.distance(&sandbox.propagator("other")) < 1e-9
            && result.distance(&sandbox.propagator("none")) > 1e-4
    );
}

#[test]
fn a_search_resumes_after_a_stop_and_after_a_kill() {
    let sandbox = Sandbox::with_fields(0);
    let settings = "gauge.start=random lattice.dims=[4,4,4,6] operator.rho=1.8 sign.exact_modes=8 propagator=null \
                    violation.vectors=1";
    let run = || sandbox.run(WILSON).set(settings).arg("--log-format=json");
    let whole = run().set("output.directory=whole").run().succeeds().logged("kernel_applications");

    let mut job = run().set("checkpoint.interval=0.05s").start();
    job.wait_until(|job| job.stderr().matches("wrote the checkpoint").count() >= 3);
    job.kill();
    let mut job = run().ranks(2).start();
    job.wait_for("resuming from the checkpoint");
    job.signal(*job.processes().last().unwrap(), libc::SIGUSR1);
    job.wait().exits(75).says("wrote the checkpoint");
    let rest = run().run().succeeds().says("resuming from the checkpoint").logged("kernel_applications");
    assert!(rest < whole && sandbox.checkpoints().is_empty(), "{rest} of {whole}");
    let [resumed, fresh] =
        ["out", "whole"].map(|folder| mean_violation(&sandbox.results(folder, "violation")[0]));
    assert!((resumed / fresh - 1.0).abs() < 1e-6);
}

#[test]
fn a_job_that_meets_anothers_search_does_other_work_meanwhile() {
    let sandbox = Sandbox::with_fields(2);
    let run = || sandbox.run(WILSON).set("sign.exact_modes=24 sign.order=1 propagator.masses=0.5");
    let mut first = run().set("checkpoint.interval=0").start();
    first.wait_for("wrote the checkpoint");
    first.signal(first.id(), libc::SIGSTOP);
    let mut second = run().set("sign.exact_modes=[0,24]").start();
    second.wait_for("waiting for 1 result");
    assert_eq!(sandbox.results("out", "propagator").len(), 3);
    first.kill();
    second.wait().succeeds().says("resuming from the checkpoint");
    assert_eq!(sandbox.state(), [4, 0, 0]);
}

#[test]
fn more_modes_than_the_lattice_or_a_multiplet_allows_are_refused() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run("sign.exact_modes=289").run().is_refused(&["sign.exact_modes", "288"]);
    sandbox.run("modes.count=289").run().is_refused(&["modes.count", "288"]);
    // Here X² = 1.
    let settings =
        "gauge.start=unit lattice.dims=[2,2,2,2] propagator.positions=[0,0,0,0] sign.exact_modes=4";
    sandbox.run(settings).run().exits(1).says("multiplet that does not end");
}

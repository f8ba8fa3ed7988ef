//! Launchers, ranks, threads, the log, and `check`.

use crate::harness::{QUICK, Sandbox};

#[test]
fn a_bad_command_line_is_reported_once_under_a_launcher() {
    Sandbox::new().klover("run input.toml --no-such-option").ranks(3).run().is_refused(&["--no-such-option"]);
}

#[test]
fn another_mpis_launcher_is_noticed() {
    let sandbox = Sandbox::with_fields(1);
    let start = |rank| sandbox.run("").env("SLURM_STEP_NUM_TASKS", "2").env("SLURM_PROCID", rank).start();
    let (first, second) = (start("0"), start("1"));
    first.wait().is_refused(&["launcher", "2 processes"]);
    assert_eq!(second.wait().exits(2).stderr, "");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn default_threads_respect_the_binding_and_never_oversubscribe() {
    let sandbox = Sandbox::with_fields(1);
    let threads = |klover: crate::harness::Klover| klover.set(QUICK).run().succeeds().logged("threads");
    let klover = || sandbox.klover("run input.toml --log-format json");
    let cores = std::thread::available_parallelism().unwrap().get() as f64;
    assert!(threads(klover().ranks(2)) <= (cores / 2.0).max(1.0));
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let first = allowed.trim().split([',', '-']).next().unwrap();
    assert_eq!(threads(klover().through(&["taskset", "-c", first])), 1.0);
}

#[test]
fn the_log_goes_to_stderr_once_and_as_asked() {
    let sandbox = Sandbox::with_fields(1);
    let run = |options: &str| {
        sandbox.klover(&format!("run input.toml {options}")).set(QUICK).ranks(2).run().succeeds()
    };
    let json = run("--log-format json --output a");
    assert!(json.stdout.is_empty() && json.stderr.matches("plaquette ").count() == 1);
    assert!(json.stderr.lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()));
    assert!(json.logged("seconds_left") >= 0.0);
    assert!(!run("--output b").says("% done").says(" left").stderr.contains(['\r', '\x1b']));
    assert!(!run("--progress none --output c").stderr.contains("% done"));
    run("--progress bar --output d").says("\r");
}

#[test]
fn check_needs_no_mpi_writes_nothing_and_prints_an_input() {
    let sandbox = Sandbox::with_fields(2);
    // With these, MPI_Init fails.
    let check =
        |line| sandbox.klover(line).env("OMPI_MCA_pml", "absent").env("PMI_FD", "99").run().succeeds();
    let plan = check("check input.toml --ranks 4 --json --set propagator.masses=[0.1,0.2]").json();
    assert!(
        plan["results"] == 4
            && plan["ranks"] == 4
            && plan["halo_per_application"]["brillouin"].as_u64() > Some(0)
    );
    let printed = check("check input.toml").stdout;
    assert!(printed.contains("memory per rank") && !sandbox.path("out").exists());
    sandbox.write("elsewhere/resolved.toml", &printed);
    assert_eq!(check("check elsewhere/resolved.toml").stdout, printed);
    check("check input.toml --set gauge.files=later/*.raw32").says("no file matches");
    sandbox.klover("check input.toml --set gauge.files=missing").run().is_refused(&["missing"]);
}

#[test]
fn check_predicts_the_size_of_a_saved_propagator() {
    let sandbox = Sandbox::with_fields(1);
    let plan = sandbox.klover("check input.toml --json --set propagator.save=true").run().succeeds().json();
    sandbox.run(QUICK).set("propagator.save=true").run().succeeds();
    let size = sandbox.propagator("out").path.metadata().unwrap().len() as f64;
    assert!((plan["disk"].as_f64().unwrap() / size - 1.0).abs() < 0.05, "{size}");
}

#[test]
fn a_sweep_takes_no_more_memory_than_predicted() {
    let sandbox = Sandbox::with_fields(0);
    let settings = "gauge.start=random lattice.dims=[6,6,6,16] operator.kernel=wilson operator.rho=[0.9,1] \
                    sign.order=[1,2,3] propagator.masses=1.7 solver.tolerance=0.01";
    let plan = sandbox.klover("check input.toml --json").set(settings).run().succeeds().json();
    let peak = sandbox.run(settings).arg("--log-format=json").run().succeeds().logged("peak_memory");
    let predicted = plan["memory_per_rank"].as_f64().unwrap();
    assert!((predicted / peak - 1.0).abs() < 0.1, "{predicted} for {peak}");
}

#[test]
fn check_predicts_the_peak_memory_within_a_tenth() {
    let sandbox = Sandbox::with_fields(0);
    let settings = "gauge.start=unit lattice.dims=[8,8,8,16] operator.kernel=wilson sign.order=1 solver.method=cgnr \
                    propagator.masses=1.99 solver.tolerance=0.1";
    for width in [4, 12] {
        let settings = format!("{settings} solver.sources_at_once={width} output.directory=out{width}");
        let plan = sandbox.klover("check input.toml --json").set(&settings).run().succeeds().json();
        let peak = sandbox.run(&settings).arg("--log-format=json").run().succeeds().logged("peak_memory");
        let predicted = plan["memory_per_rank"].as_f64().unwrap();
        assert!((predicted / peak - 1.0).abs() < 0.1, "{predicted} for {peak}");
    }
}

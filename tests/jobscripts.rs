//! `klover jobscript`. The scripts run here against stand-ins for Slurm's commands, and in `ci/slurm`
//! against Slurm itself.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::harness::Sandbox;

const INPUT: &str = "lattice.dims = [8, 8, 8, 16]\ngauge.files = \"conf/*\"\npropagator.masses = 0.1\n";

/// What a script did.
struct Attempt {
    /// The arguments of `srun`.
    launched: Vec<String>,
    /// Those of `scontrol`, if it was called.
    control: Option<String>,
    code: i32,
}

/// Runs a script whose ranks end with `code`, in a job of which `squeue` then says `state`.
fn attempt(script: &str, code: i32, state: &str, restarts: usize) -> Attempt {
    attempt_counted_in("SLURM_RESTART_COUNT", script, code, state, restarts)
}

fn attempt_counted_in(counter: &str, script: &str, code: i32, state: &str, restarts: usize) -> Attempt {
    let node = Sandbox::new();
    let (launched, control) = (node.path("launched"), node.path("control"));
    for (name, body) in [
        ("srun", format!("printf '%s\\0' \"$@\" >{launched:?}; exit {code}")),
        ("squeue", format!("echo {state}")),
        ("scontrol", format!("printf %s \"$*\" >{control:?}")),
    ] {
        let path = node.write(&format!("bin/{name}"), format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let status = Command::new("bash")
        .arg(node.write("job.sh", script))
        .current_dir(node.path("."))
        .env("PATH", format!("{}:{}", node.path("bin").display(), std::env::var("PATH").unwrap()))
        .env_remove("SLURM_RESTART_COUNT")
        .env(counter, restarts.to_string())
        .envs([("SLURM_JOB_ID", "7"), ("SLURM_ARRAY_JOB_ID", "7"), ("SLURM_ARRAY_TASK_ID", "2")])
        .envs([("SLURM_CPUS_ON_NODE", "32"), ("SLURM_NTASKS_PER_NODE", "2")])
        .env_remove("SLURM_CPUS_PER_TASK")
        .status()
        .unwrap();
    Attempt {
        launched: std::fs::read_to_string(launched)
            .unwrap()
            .split_terminator('\0')
            .map(String::from)
            .collect(),
        control: std::fs::read_to_string(control).ok(),
        code: status.code().unwrap(),
    }
}

fn script(options: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", INPUT);
    sandbox.klover(&format!("jobscript in.toml {options}")).run().succeeds().stdout
}

#[test]
fn a_job_is_requeued_only_if_it_stopped_with_work_left_and_was_not_cancelled() {
    for (site, job) in [("generic", "7"), ("jureca-dc", "7"), ("array", "7_2")] {
        let script = script(&format!("--site {site} --nodes 2"));
        for (code, state, restarts, requeued) in [
            (75, "RUNNING None", 0, true),
            (75, "COMPLETING TimeLimit", 3, true),
            (75, "COMPLETING None", 0, false),
            (75, "RUNNING None", 100, false),
            (0, "RUNNING None", 0, false),
            (1, "RUNNING None", 0, false),
        ] {
            let attempt = attempt(&script, code, state, restarts);
            assert_eq!(attempt.code, code);
            assert_eq!(attempt.control, requeued.then(|| format!("requeue {job}")), "{site} {code} {state}");
        }
    }
}

#[test]
fn the_limit_on_requeues_holds_under_parastation() {
    for site in ["generic", "jureca-dc", "array"] {
        let script = script(&format!("--site {site} --nodes 2"));
        let after =
            |restarts| attempt_counted_in("SLURM_JOB_RESTART_COUNT", &script, 75, "RUNNING None", restarts);
        assert!(after(99).control.is_some() && after(100).control.is_none(), "{site}");
    }
}

#[test]
fn what_the_user_typed_reaches_klover_as_text() {
    let odd = "l'été \"$(touch x)\" `y` *;\\\n#SBATCH --nodes=99 !";
    let sandbox = Sandbox::new();
    let input = sandbox.write(&format!("{odd}.toml"), INPUT).canonicalize().unwrap();
    let set = format!("output.directory={odd}");
    let printed =
        sandbox.klover("jobscript --site generic --nodes 1 --set").arg(&set).arg(format!("{odd}.toml"));
    let script = printed.run().succeeds().stdout;
    assert!(!script.contains("\n#SBATCH --nodes=99"));
    let launched = attempt(&script, 0, "", 0).launched;
    assert_eq!(launched[launched.len() - 4..], ["run", input.to_str().unwrap(), "--set", &set]);
    assert_eq!(launched[0], "--cpus-per-task=16");
    assert!(!sandbox.path("x").exists());
    sandbox.klover("jobscript in.toml --account").arg("a\nrm").run().exits(2).says("--account");
}

#[test]
fn the_resources_are_those_asked_for() {
    let has = |script: &str, options: &str| {
        for option in options.split(' ') {
            assert!(script.contains(&format!("\n#SBATCH --{option}\n")), "{option} is not in:\n{script}");
        }
    };
    let jureca = script("--site JURECA_DC --nodes 8 --account qcd --time 90m");
    has(&jureca, "nodes=8 ntasks-per-node=8 cpus-per-task=16 account=qcd time=01:30:00 signal=USR1@300");
    assert!(jureca.contains("has not run there"));
    has(&script("--site jureca-dc --nodes 8 --ranks-per-node 128"), "ntasks-per-node=128 cpus-per-task=1");
    let array = script("--site array --nodes 1 --shards 3 --time 10m");
    has(&array, "array=0-2 signal=USR1@60");
    assert!(attempt(&array, 0, "", 0).launched.ends_with(&["--shard".into(), "2/3".into()]));
}

#[test]
fn a_job_that_could_not_run_is_refused_before_it_queues() {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", INPUT);
    sandbox.klover("jobscript in.toml --nodes 7").run().is_refused(&["in.toml", "14", "--nodes"]);
    sandbox.klover("jobscript in.toml").set("operator.rho=3").run().is_refused(&["operator.rho"]);
    sandbox.klover("jobscript in.toml --shards 2").run().is_refused(&["--site array"]);
    sandbox.klover("jobscript in.toml --site jureca-dc --cores-per-rank 17").run().is_refused(&["128"]);
    sandbox.klover("jobscript in.toml --site summit").run().exits(2).says("jureca-dc");
    sandbox.klover("jobscript in.toml --time 60").run().exits(2).says("units");
}

#[test]
fn an_ensemble_gets_a_script_that_generates_it() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", sandbox.klover("example paper-ensemble").run().succeeds().stdout);
    let script = sandbox.klover("jobscript e.toml --site jureca-dc --nodes 1").run().succeeds().stdout;
    assert!(attempt(&script, 0, "", 0).launched.contains(&"generate".into()));
    sandbox.klover("jobscript e.toml --site array").run().is_refused(&["chain"]);
}

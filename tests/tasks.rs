//! Commands that a launcher starts several times: no task ends with success while its own work is undone.

use std::fs;

use crate::harness::{Klover, Outcome, QUICK, Sandbox};

const TASKS: usize = 4;

/// Runs tasks at the same time, with the variables that `srun` gives them.
fn srun(command: impl Fn(usize) -> Klover) -> Vec<Outcome> {
    let start = |task: usize| {
        command(task)
            .env("SLURM_STEP_NUM_TASKS", TASKS.to_string())
            .env("SLURM_PROCID", task.to_string())
            .start()
    };
    let running: Vec<_> = (0..TASKS).map(start).collect();
    running.into_iter().map(|task| task.wait()).collect()
}

fn checksum(sandbox: &Sandbox, file: &str) -> serde_json::Value {
    sandbox.klover(&format!("info {file} --dims 2,2,2,6 --json")).run().succeeds().json()["gauge_checksum"]
        .take()
}

#[test]
fn each_task_converts_its_own_file() {
    let sandbox = Sandbox::with_fields(TASKS);
    let convert =
        |task: usize| format!("convert conf/c{}.raw32 srun.{task} --format ildg --dims 2,2,2,6", task + 1);
    srun(|task| sandbox.klover(&convert(task))).into_iter().for_each(|task| drop(task.succeeds()));

    let script = "n=$OMPI_COMM_WORLD_RANK; exec \"$@\" conf/c$((n + 1)).raw32 mpirun.$n";
    let through_a_shell =
        sandbox.klover("convert --format ildg --dims 2,2,2,6").through(&["sh", "-c", script, "sh"]);
    through_a_shell.ranks(TASKS).run().succeeds();

    for task in 0..TASKS {
        let expected = checksum(&sandbox, &format!("conf/c{}.raw32", task + 1));
        assert_eq!(checksum(&sandbox, &format!("srun.{task}")), expected);
        assert_eq!(checksum(&sandbox, &format!("mpirun.{task}")), expected);
    }
}

#[test]
fn tasks_may_share_an_output_only_if_they_have_the_same_field() {
    let sandbox = Sandbox::with_fields(TASKS);
    sandbox.write("chain.toml", "lattice.dims = [2, 2, 2, 6]\ngenerate = { beta = 6, configurations = 1, thermalization = 1, separation = 1 }");
    sandbox.klover("generate chain.toml").run().succeeds();
    for format in ["nersc", "raw32"] {
        let same =
            srun(|_| sandbox.klover(&format!("convert out/conf_000001.lime {format} --format {format}")));
        let writers = same.into_iter().map(Outcome::succeeds).filter(|task| task.stderr.contains("wrote"));
        assert_eq!(writers.count(), 1);
    }

    let convert =
        |task: usize| format!("convert conf/c{}.raw32 shared --format ildg --dims 2,2,2,6", task + 1);
    let (winners, losers): (Vec<_>, Vec<_>) =
        srun(|task| sandbox.klover(&convert(task))).into_iter().partition(|task| task.code == Some(0));
    assert_eq!(winners.len(), 1);
    losers.into_iter().for_each(|task| drop(task.is_refused(&["shared", "exists"])));
}

#[test]
fn each_task_prints_its_own_answer_or_its_own_error() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run(QUICK).run().succeeds();
    let printing =
        ["check input.toml", "export out --format csv", "example smoke", "jobscript input.toml", "--version"];
    for line in printing.into_iter().chain(["info conf/c1.raw32 --dims 2,2,2,6"]) {
        let alone = sandbox.klover(line).run().succeeds().stdout;
        assert!(!alone.is_empty());
        srun(|_| sandbox.klover(line)).into_iter().for_each(|task| assert_eq!(task.succeeds().stdout, alone));
    }
    for task in srun(|task| sandbox.klover(&format!("analyze out --output report{}", task % 2))) {
        task.succeeds();
    }
    assert_eq!(sandbox.files("report0").len(), sandbox.files("report1").len());
    assert!(sandbox.path("report1/report.html").exists());
    for (task, outcome) in
        srun(|task| sandbox.klover(&format!("convert --wrong{task}"))).into_iter().enumerate()
    {
        outcome.is_refused(&[&format!("--wrong{task}")]);
    }
    let told = srun(|_| sandbox.klover("run input.toml --wrong")).into_iter().map(|task| task.exits(2));
    assert_eq!(told.filter(|task| !task.stderr.is_empty()).count(), 1);
}

#[test]
fn one_command_under_mpirun_is_answered_once() {
    let sandbox = Sandbox::with_fields(1);
    let outcome =
        sandbox.klover("check input.toml --json").ranks(3).run().succeeds().says("needs no launcher");
    assert_eq!(outcome.json()["results"], 1);
    sandbox.klover("info absent").ranks(3).run().is_refused(&["absent"]);
}

#[test]
fn ranks_of_one_job_with_different_work_are_refused() {
    let sandbox = Sandbox::with_fields(2);
    let run = |script: &str| {
        sandbox.klover("run input.toml").set(QUICK).through(&["sh", "-c", script, "sh"]).ranks(2).run()
    };
    run("exec \"$@\" --shard $OMPI_COMM_WORLD_RANK/2").is_refused(&[
        "one MPI job",
        "--shard 1/2",
        "srun --exact",
    ]);
    for rank in 0..2 {
        sandbox.write(&format!("folder{rank}/input.toml"), fs::read(sandbox.path("input.toml")).unwrap());
    }
    run("cd folder$OMPI_COMM_WORLD_RANK && exec \"$@\"").is_refused(&["one MPI job", "folder1"]);
    assert!(!sandbox.path("out").exists());
    run("exec \"$@\" --threads $((OMPI_COMM_WORLD_RANK + 1))").succeeds();
}

#[test]
fn the_refusal_in_a_shell_from_srun_names_ways_round_it_that_work() {
    let sandbox = Sandbox::with_fields(1);
    let in_the_shell = || sandbox.run(QUICK).env("SLURM_STEP_NUM_TASKS", "16").env("SLURM_PROCID", "0");
    in_the_shell().run().is_refused(&["srun --pty", "mpirun -n", "env -u SLURM_STEP_NUM_TASKS klover"]);
    in_the_shell().through(&["env", "-u", "SLURM_STEP_NUM_TASKS"]).run().succeeds();
    in_the_shell().ranks(1).run().succeeds();
}

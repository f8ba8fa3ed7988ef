//! Environment variables in paths.

use std::fs;
use std::path::PathBuf;

use crate::harness::{QUICK, Sandbox};

/// The output directory that `check` resolves, with `$SCRATCH` set to the folder `scratch`, and the log.
fn resolve(sandbox: &Sandbox, input: &str) -> (PathBuf, String) {
    let checked = sandbox.klover("check").arg(input).env("SCRATCH", sandbox.path("scratch")).run().succeeds();
    let resolved: toml::Table = checked.stdout.parse().unwrap();
    sandbox.write("resolved.toml", &checked.stdout);
    let again = sandbox.klover("check resolved.toml").env("SCRATCH", "/elsewhere").run().succeeds();
    assert_eq!(again.stdout, checked.stdout, "the resolved input must lead to the same places");
    (resolved["output"]["directory"].as_str().unwrap().into(), checked.stderr)
}

fn write_input(sandbox: &Sandbox, name: &str, directory: &str) {
    let sections = "lattice.dims = [4, 4, 4, 4]\ngauge.start = 'unit'\nflow = {}";
    sandbox.write(name, format!("{sections}\noutput.directory = '{directory}'"));
}

#[test]
fn variables_expand_unless_the_path_exists_as_typed() {
    let sandbox = Sandbox::new();
    sandbox.write("$SCRATCH/old/klover.log", "");
    for (input, typed, meant) in [
        ("in.toml", "$SCRATCH/out", "scratch/out"),
        ("in.toml", "${SCRATCH}_2/out", "scratch_2/out"),
        ("in.toml", "run$1/cost$", "run$1/cost$"),
        ("in.toml", "$SCRATCH/old", "$SCRATCH/old"),
        ("$SCRATCH/in.toml", "new", "$SCRATCH/new"),
    ] {
        write_input(&sandbox, input, typed);
        let (directory, log) = resolve(&sandbox, input);
        assert_eq!(directory, sandbox.path(meant), "{typed}");
        assert_eq!(log.contains("taken as typed"), typed == "$SCRATCH/old", "{log}");
    }
}

#[test]
fn what_cannot_be_expanded_is_refused() {
    let sandbox = Sandbox::new();
    for (typed, cause) in [
        ("$KLOVER_UNSET/out", "KLOVER_UNSET is not set"),
        ("a/${KLOVER_UNSET}", "KLOVER_UNSET is not set"),
        ("$EMPTY/out", "EMPTY is empty"),
        ("${EMPTY/out", "cannot expand"),
        ("$NESTED/out", "create it first"),
    ] {
        write_input(&sandbox, "in.toml", typed);
        let check = sandbox.klover("check in.toml").env("EMPTY", "").env("NESTED", "a$EMPTY");
        check.run().is_refused(&["in.toml:4: output.directory", cause]);
    }
}

#[test]
fn a_run_takes_variables_in_globs_and_in_output() {
    let sandbox = Sandbox::with_fields(1);
    fs::rename(sandbox.path("conf"), sandbox.path("ensemble")).unwrap();
    let run = sandbox.run(QUICK).set("gauge.files=$FIELDS/*.raw32").arg("--output").arg("${SCRATCH}/out");
    run.env("FIELDS", "ensemble").env("SCRATCH", sandbox.path("scratch")).ranks(2).run().succeeds();
    assert_eq!(sandbox.results("scratch/out", "propagator").len(), 1);
    assert!(!sandbox.path("${SCRATCH}").exists());
}

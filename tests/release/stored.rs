//! The release's output directories: finished work stays finished, and unfinished work goes on.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use super::{HERE, copy_of, line_of, pinned};
use crate::harness::{Klover, Outcome, Sandbox};

/// The solves reach 1e-10, on fields with a condition number of a few dozen.
const SAME_CORRELATORS: f64 = 1e-8;

fn contents(sandbox: &Sandbox, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    sandbox.files(folder).into_iter().map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

fn run_into(sandbox: &Sandbox, line: &str, folder: &str) -> Klover {
    sandbox.klover(&format!("{line} --output {HERE}/{folder} --threads 1 --log-format json"))
}

#[test]
fn a_finished_directory_counts_as_finished_and_stays_untouched() {
    let sandbox = copy_of("release");
    for (folder, results) in [("each-measurement", 8.0), ("chosen", 1.0)] {
        let before = contents(&sandbox, folder);
        let outcome = run_into(&sandbox, &line_of(folder), folder).ranks(2).run().succeeds();
        assert_eq!([outcome.logged("found"), outcome.logged("computed")], [results, 0.0]);
        sandbox.klover(&format!("info {folder}")).run().succeeds();
        sandbox.klover(&format!("analyze {folder} --output report-{folder}")).run().succeeds();
        assert!(contents(&sandbox, folder) == before, "{folder} now has {:?}", sandbox.files(folder));
    }
    for table in ["masses", "hadrons", "violations", "locality", "spectra", "flow", "index"] {
        let text = fs::read_to_string(sandbox.path(&format!("report-each-measurement/{table}.csv")));
        assert!(text.expect(table).lines().count() > 1, "{table} is empty");
    }
}

#[test]
fn further_work_takes_the_stored_modes_choices_and_propagator() {
    let sandbox = copy_of("release");
    let further_mass = run_into(&sandbox, &line_of("each-measurement"), "each-measurement");
    let outcome = further_mass.set("propagator.masses=[0.6,0.9,1.2] propagator.mass_pairs=null").run();
    assert_eq!(outcome.succeeds().says("taking the exact modes from").logged("computed"), 1.0);

    let choices = contents(&sandbox, "chosen/state/choices");
    run_into(&sandbox, &line_of("chosen"), "chosen").set("solver.tolerance=1e-12").run().succeeds();
    let results = sandbox.results("chosen", "propagator");
    assert_eq!(results.iter().filter(|result| result.has("started_from")).count(), 1);
    assert_eq!(results[0].parameters()["sign"], results[1].parameters()["sign"]);
    assert!(results[0].distance(&results[1]) < SAME_CORRELATORS);
    assert!(contents(&sandbox, "chosen/state/choices") == choices);
}

#[test]
fn a_fresh_run_gives_the_releases_correlators() {
    let sandbox = copy_of("release");
    for folder in ["each-measurement", "chosen"] {
        fs::remove_dir_all(sandbox.path("fresh")).ok();
        // The interval defines the operator, and Lanczos finds it only to a few digits.
        for (path, bytes) in contents(&sandbox, &format!("{folder}/state/choices")) {
            sandbox.write(&format!("fresh/state/choices/{}", path.file_name().unwrap().display()), bytes);
        }
        run_into(&sandbox, &line_of(folder), "fresh").run().succeeds();
        assert_same_correlators(&sandbox, folder);
    }
}

/// Holds a folder's propagators and pairs against those in `fresh`.
#[track_caller]
fn assert_same_correlators(sandbox: &Sandbox, folder: &str) {
    let [old, new] = [folder, "fresh"].map(|folder| {
        Vec::from_iter(["propagator", "mass_pair"].iter().flat_map(|kind| sandbox.results(folder, kind)))
    });
    assert!(!old.is_empty() && old.len() == new.len(), "{folder}");
    for (old, new) in old.iter().zip(&new) {
        assert!(old.distance(new) < SAME_CORRELATORS, "{:?}", old.path);
    }
}

/// Finishes one of the unfinished directories on two ranks, and does the same work from nothing in `fresh`.
fn resume(folder: &str) -> (Sandbox, Outcome) {
    let sandbox = copy_of("release");
    let line = pinned("unfinished")[folder].as_str().unwrap().to_owned();
    let outcome = run_into(&sandbox, &line, folder).ranks(2).run().succeeds().says("resuming");
    assert!(!outcome.stderr.contains("damaged"), "{}", outcome.stderr);
    let info = sandbox.klover(&format!("info {folder} --json")).run().succeeds().json();
    assert_eq!([&info["left"], &info["failed"]], [0, 0]);
    let checkpoints = sandbox.files(&format!("{folder}/checkpoints"));
    assert!(checkpoints.is_empty(), "{checkpoints:?}");
    run_into(&sandbox, &line, "fresh").run().succeeds();
    (sandbox, outcome)
}

#[test]
fn a_solve_resumes_and_its_failure_is_forgotten() {
    let (sandbox, _) = resume("solve");
    assert_same_correlators(&sandbox, "solve");
    assert_eq!(sandbox.propagator("solve").number("restarts"), 1.0);
}

#[test]
fn a_propagator_that_was_kept_for_a_pair_is_not_solved_again() {
    let (sandbox, outcome) = resume("kept-for-a-pair");
    assert_same_correlators(&sandbox, "kept-for-a-pair");
    assert_eq!([outcome.logged("found"), outcome.logged("computed")], [1.0, 2.0]);
    let solves_the_heavy_quark = |line: &str| line.contains("m=1.9 at=") && line.contains("iterations");
    assert!(!outcome.stderr.lines().any(solves_the_heavy_quark), "{}", outcome.stderr);
}

#[test]
fn a_search_for_the_operators_modes_resumes() {
    let (sandbox, _) = resume("modes");
    let [old, new] = ["modes", "fresh"].map(|folder| sandbox.results(folder, "modes").remove(0));
    for (old, new) in old.numbers("eigenvalues").iter().zip(new.numbers("eigenvalues")) {
        assert!((old - new).abs() < 1e-10, "{old} and {new}");
    }
}

#[test]
fn a_search_for_exact_modes_resumes() {
    let (sandbox, _) = resume("exact-modes");
    let [old, new] = ["exact-modes", "fresh"].map(|folder| sandbox.results(folder, "violation").remove(0));
    let ratio = old.number("sign_squared") / new.number("sign_squared");
    assert!((ratio - 1.0).abs() < 1e-6, "{ratio}");
}

#[test]
fn a_chain_is_finished_and_is_extended_as_if_it_had_never_stopped() {
    let sandbox = copy_of("release");
    for (format, ending) in [("ildg", "lime"), ("nersc", "nersc"), ("hdf5", "h5"), ("raw32", "raw32")] {
        let generate = |folder: &str| {
            sandbox.klover(&format!("generate chain.toml --set generate.format={format} --output {folder}"))
        };
        let old = format!("chain-{format}");
        let new = format!("fresh-{format}");
        let before = contents(&sandbox, &old);
        generate(&old).run().succeeds();
        assert!(contents(&sandbox, &old) == before, "{old}");

        generate(&old).set("generate.configurations=3").run().succeeds().says("after update 8");
        generate(&new).set("generate.configurations=3").run().succeeds();
        for name in [format!("conf_000003.{ending}"), "plaquette.csv".into()] {
            let [old, new] = [&old, &new].map(|folder| fs::read(sandbox.path(folder).join(&name)).unwrap());
            assert!(old == new, "{format}: {name}");
        }
    }
}

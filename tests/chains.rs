//! `klover analyze` on ensembles with replicas, copies and replaced fields.

use std::collections::BTreeMap;
use std::fs;

use crate::analyze::rows;
use crate::harness::Sandbox;

const CHAIN: &str = "lattice.dims = [2, 2, 2, 8]
generate = { beta = 5.7, configurations = 6, thermalization = 30, separation = 1, overrelaxation = 0 }";

const RUN: &str = "lattice.dims = [2, 2, 2, 8]
gauge.files = 'c/*'
operator = { kernel = 'wilson', time_boundary = 'antiperiodic' }
sign.kind = 'none'
solver.tolerance = 1e-8
propagator.masses = [0.3]";

type Row = BTreeMap<String, String>;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("chain.toml", CHAIN);
    sandbox.write("run.toml", RUN);
    sandbox
}

/// Makes a chain with `settings`, and gives its files the names that `name` makes of their numbers.
fn generate(sandbox: &Sandbox, settings: &str, name: impl Fn(usize) -> String) {
    sandbox.klover("generate chain.toml --output made").set(settings).run().succeeds();
    for (index, file) in sandbox.files("made").iter().filter(|f| f.extension().unwrap() == "lime").enumerate()
    {
        sandbox.write(&name(index + 1), fs::read(file).unwrap());
    }
    fs::remove_dir_all(sandbox.path("made")).unwrap();
}

fn plain(number: usize) -> String {
    format!("c/conf.{number}")
}

fn table(sandbox: &Sandbox, name: &str) -> Vec<Row> {
    rows(&fs::read_to_string(sandbox.path(&format!("report/{name}.csv"))).unwrap())
}

/// The log, and each row's number of configurations, pion mass and error.
fn analyze(sandbox: &Sandbox, arguments: &str) -> (String, Vec<[f64; 3]>) {
    let line = format!("analyze --output report --set analysis.fit_range=[2,3] {arguments}");
    let log = sandbox.klover(&line).run().succeeds().stderr;
    let numbers = |row: &Row| ["configurations", "pion", "pion_error"].map(|name| row[name].parse().unwrap());
    (log, table(sandbox, "masses").iter().map(numbers).collect())
}

#[track_caller]
fn assert_same(found: &[[f64; 3]], expected: &[[f64; 3]]) {
    let close = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() < 1e-5;
    let agree = found.iter().flatten().zip(expected.iter().flatten()).all(close);
    assert!(agree && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn replicas_are_binned_apart_and_a_pattern_overrules_their_names() {
    let sandbox = sandbox();
    for (seed, replica) in [(1, "a"), (2, "b")] {
        let settings = format!("generate.seed={seed}");
        generate(&sandbox, &settings, |n| format!("c/conf.{}.{replica}", 10 * n));
        generate(&sandbox, &settings, |n| format!("joined/conf.{}", 6 * (seed - 1) + n));
    }
    sandbox.klover("run run.toml").run().succeeds();
    sandbox.klover("run run.toml --output one").set("gauge.files=joined/*").run().succeeds();

    let (_, in_a_row) = analyze(&sandbox, "one --set analysis.bin=3");
    let (log, interleaved) = analyze(&sandbox, "out --set analysis.bin=3");
    assert_same(&interleaved, &in_a_row);
    assert!(!log.contains("ambiguous") && !log.contains("uneven"), "{log}");
    let seventh = &table(&sandbox, "configurations")[6];
    assert_eq!([&seventh["replica"], &seventh["configuration_number"]], ["b", "10"]);
    analyze(&sandbox, "out --set analysis.bin=4");
    assert_eq!(table(&sandbox, "masses")[0]["bins"], "2");

    let with_pattern = |pattern: &str| {
        sandbox.write("pattern.toml", format!("analysis.file_pattern = '{pattern}'"));
        sandbox.klover("analyze out --output report --input pattern.toml").run()
    };
    with_pattern(r"conf\.(?<number>\d)(?<replica>0\.\w)$").succeeds();
    let second = &table(&sandbox, "replicas")[1];
    assert_eq!([&second["replica"], &second["last"]], ["0.b", "6"]);
    with_pattern(r"(?<number>\d+").is_refused(&[
        "pattern.toml",
        "analysis.file_pattern",
        "regular expression",
    ]);
    with_pattern(r"(?<number>\d+)\.a$").is_refused(&["analysis.file_pattern", "does not match", "conf.10.b"]);
}

#[test]
fn copies_in_single_precision_count_once_and_a_translated_field_counts_too() {
    let sandbox = sandbox();
    generate(&sandbox, "generate.seed=1", plain);
    let noise = "propagator.source=z4";
    sandbox.klover("run run.toml").run().succeeds();
    sandbox.klover("run run.toml --output noise").set(noise).run().succeeds();
    let alone = ["out", "noise"].map(|directory| analyze(&sandbox, directory).1);

    for n in 1..=6 {
        let line = format!("convert c/conf.{n} c/a{}.raw32 --format raw32", 20 - n);
        sandbox.klover(&line).run().succeeds();
    }
    sandbox.write("c/twin", fs::read(sandbox.path("c/conf.2")).unwrap());
    sandbox.klover("run run.toml").run().succeeds();
    sandbox.klover("run run.toml --output noise").set(noise).run().succeeds();
    for (directory, alone) in ["out", "noise"].into_iter().zip(alone) {
        let (log, with_copies) = analyze(&sandbox, directory);
        assert_eq!(with_copies, alone);
        assert!(
            log.contains("a19.raw32 is a copy of conf.1") && log.contains("twin is a copy of conf.2"),
            "{log}"
        );
    }

    // Time is the slowest index of a raw file.
    let mut links = fs::read(sandbox.path("c/a19.raw32")).unwrap();
    let slice = links.len() / 8;
    links.rotate_left(3 * slice);
    sandbox.write("c/conf.7", links);
    sandbox.klover("run run.toml").run().succeeds();
    assert_eq!(analyze(&sandbox, "out").1[0][0], 7.0);
}

/// With results in `out` for six files in `c/`. Without `ledger`, `out` is as the release would leave it.
fn measured(ledger: bool) -> Sandbox {
    let sandbox = sandbox();
    generate(&sandbox, "generate.seed=1", plain);
    run(&sandbox, "", ledger);
    sandbox
}

fn run(sandbox: &Sandbox, options: &str, ledger: bool) {
    sandbox.klover(&format!("run run.toml {options}")).run().succeeds();
    if !ledger {
        fs::remove_dir_all(sandbox.path("out/state/fields")).unwrap();
    }
}

const FINER: &str = "generate.beta=5.8 generate.configurations=4";

#[test]
fn an_ensemble_that_was_made_again_leaves_the_old_one_out() {
    for ledger in [true, false] {
        let sandbox = measured(ledger);
        let (_, old) = analyze(&sandbox, "out");
        fs::remove_dir_all(sandbox.path("c")).unwrap();
        let (log, gone) = analyze(&sandbox, "out");
        assert!(gone == old && !log.contains("Left out"), "{log}");

        generate(&sandbox, FINER, plain);
        for line in ["analyze out", "export out --format csv"] {
            let outcome = sandbox.klover(line).run().exits(2);
            outcome.says("c/conf.1").says("another field").says("--keep-replaced");
        }
        assert_eq!(analyze(&sandbox, "out --keep-replaced").1, old);

        run(&sandbox, "--shard 0/2", ledger);
        assert_eq!(analyze(&sandbox, "out").1[0][0], 2.0);

        run(&sandbox, "", ledger);
        sandbox.klover("run run.toml --output fresh").run().succeeds();
        let (_, new) = analyze(&sandbox, "fresh");
        let (log, now) = analyze(&sandbox, "out");
        assert_eq!(now, new);
        assert!(log.contains("Left out") && log.contains("c/conf.4") && log.contains("c/conf.6"), "{log}");
        let export =
            |directory| sandbox.klover(&format!("export {directory} --format csv")).run().succeeds().stdout;
        assert_eq!(export("out"), export("fresh"));
        let (_, both) = analyze(&sandbox, "out --keep-replaced");
        assert_eq!(both, [new[0], old[0]]);

        fs::remove_dir_all(sandbox.path("c")).unwrap();
        assert_eq!(analyze(&sandbox, "out").1, new);
    }
}

#[test]
fn a_deleted_replica_is_not_averaged_with_one_that_was_made_again() {
    // In a folder of its own it could be another ensemble, and stays as one.
    for (pattern, sizes) in [("c/conf.#.R", &[4.0][..]), ("c/R/conf.#", &[4.0, 6.0])] {
        let sandbox = sandbox();
        let name = |replica, n: usize| pattern.replace('#', &n.to_string()).replace('R', replica);
        let files = format!("--set gauge.files={}", pattern.replace(['#', 'R'], "*"));
        generate(&sandbox, "generate.seed=1", |n| name("a", n));
        generate(&sandbox, "generate.seed=2", |n| name("b", n));
        run(&sandbox, &files, true);
        fs::remove_dir_all(sandbox.path("c")).unwrap();
        generate(&sandbox, FINER, |n| name("a", n));
        run(&sandbox, &files, true);
        assert_eq!(analyze(&sandbox, "out").1.iter().map(|row| row[0]).collect::<Vec<_>>(), sizes);
    }
}

#[test]
fn one_replaced_file_takes_no_other_with_it_and_a_swap_loses_nothing() {
    for ledger in [true, false] {
        let sandbox = measured(ledger);
        let rename = |from: &str, to: &str| fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
        rename("c/conf.1", "aside");
        rename("c/conf.2", "c/conf.1");
        rename("aside", "c/conf.2");
        let (log, swapped) = analyze(&sandbox, "out");
        assert!(swapped[0][0] == 6.0 && !log.contains("Left out"), "{log}");

        generate(&sandbox, FINER, |n| format!("other/conf.{n}"));
        rename("other/conf.3", "c/conf.3");
        fs::remove_file(sandbox.path("c/conf.6")).unwrap();
        let (log, masses) = analyze(&sandbox, "out");
        assert!(masses[0][0] == 5.0 && log.contains("c/conf.3"), "{log}");
    }
}

#[test]
fn an_older_folder_that_takes_the_place_of_the_measured_one_is_noticed() {
    for ledger in [true, false] {
        let sandbox = sandbox();
        generate(&sandbox, FINER, |n| format!("finer/conf.{n}"));
        generate(&sandbox, "generate.seed=1", plain);
        run(&sandbox, "", ledger);
        let (_, old) = analyze(&sandbox, "out");
        fs::rename(sandbox.path("c"), sandbox.path("moved")).unwrap();
        fs::rename(sandbox.path("finer"), sandbox.path("c")).unwrap();
        sandbox.klover("analyze out").run().exits(2).says("another field");

        sandbox.klover("run run.toml").set("gauge.files=moved/* propagator.masses=0.4").run().succeeds();
        assert_eq!(analyze(&sandbox, "out").1[0], old[0]);
        assert!(table(&sandbox, "configurations")[0]["gauge_file"].ends_with("moved/conf.1"));
    }
}

#[test]
fn unchanged_gauge_files_are_not_read() {
    for ledger in [true, false] {
        let sandbox = measured(ledger);
        let readings = || {
            let outcome = sandbox.klover("analyze out").run().succeeds();
            outcome.stderr.matches("to see which field it holds").count()
        };
        assert_eq!(readings(), 0);
        sandbox.write("c/conf.2", fs::read(sandbox.path("c/conf.2")).unwrap());
        assert_eq!(readings(), 1);
        sandbox.write("c/conf.2", "cut short");
        let (log, masses) = analyze(&sandbox, "out");
        assert!(masses[0][0] == 6.0 && log.contains("cannot be read"), "{log}");
    }
}

#[test]
fn a_later_input_changes_only_the_analysis_keys_that_it_has() {
    let sandbox = sandbox();
    generate(&sandbox, "generate.seed=1", plain);
    let first = "analysis.lattice_spacing_fm=0.1 analysis.bin=2 analysis.fit_range=[1,3]";
    let used = |settings: &str| {
        sandbox.klover("run run.toml").set(settings).run().succeeds();
        let log = sandbox.klover("analyze out --output report").run().succeeds().stderr;
        let row = table(&sandbox, "masses").remove(0);
        let inverse_spacing = row["pion_mev"].parse::<f64>().unwrap() / row["pion"].parse::<f64>().unwrap();
        (
            format!("{inverse_spacing:.0} {} {}", row["bins"], row["fit_start"]),
            log.contains("different values"),
        )
    };
    assert_eq!(used(first), ("1973 3 1".into(), false));
    assert_eq!(used("propagator.masses=0.4"), ("1973 3 1".into(), false));
    assert_eq!(used("propagator.masses=0.5 analysis.fit_range=[2,3]"), ("1973 3 2".into(), true));
}

//! `klover generate`: one chain, whatever happens to the jobs that make it.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, SystemTime};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::harness::{Klover, Sandbox, data};

const INPUT: &str = "
[lattice]
dims = [6, 2, 4, 4]
[generate]
beta = 5.7
configurations = 3
thermalization = 6
separation = 2
overrelaxation = 2
";

/// A job that thermalises for long enough to be interrupted.
const ENDLESS: &str = "generate.thermalization=1000000000";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.toml", INPUT);
    sandbox
}

fn generate(sandbox: &Sandbox, folder: &str) -> Klover {
    sandbox.klover(&format!("generate in.toml --threads 1 --output {folder}"))
}

/// The configurations and the history.
fn products(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let files = sandbox.files(folder).into_iter().filter(|path| path.parent() == Some(&sandbox.path(folder)));
    let named = files.map(|path| (path.file_name().unwrap().to_str().unwrap().to_string(), path));
    let kept = named.filter(|(name, _)| name.starts_with("conf_") || name == "plaquette.csv");
    kept.map(|(name, path)| (name, fs::read(path).unwrap())).collect()
}

#[track_caller]
fn assert_same(sandbox: &Sandbox, folder: &str, expected: &str) {
    let (found, expected) = (products(sandbox, folder), products(sandbox, expected));
    assert!(expected.len() > 1 && found.keys().eq(expected.keys()), "{:?}", found.keys());
    expected.iter().for_each(|(name, bytes)| assert!(found[name] == *bytes, "{name} differs"));
}

fn modified(sandbox: &Sandbox, folder: &str) -> Vec<SystemTime> {
    let paths = sandbox.files(folder).into_iter().chain([sandbox.path(folder)]);
    paths.map(|path| path.metadata().unwrap().modified().unwrap()).collect()
}

fn flip_a_bit(sandbox: &Sandbox, name: &str) {
    let mut bytes = fs::read(sandbox.path(name)).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    sandbox.write(name, bytes);
}

#[test]
fn the_files_are_the_same_on_any_ranks_threads_and_instructions() {
    let sandbox = sandbox();
    generate(&sandbox, "one").run().succeeds().says("configuration 3 of 3, update 12: plaquette 0.5");
    generate(&sandbox, "odd").set("lattice.grid=[2,2,1,1]").ranks(4).run().succeeds();
    sandbox
        .klover("generate in.toml --threads 3 --output plain")
        .env("KLOVER_SIMD", "portable")
        .run()
        .succeeds();
    assert_same(&sandbox, "odd", "one");
    assert_same(&sandbox, "plain", "one");
    generate(&sandbox, "other").set("generate.seed=2").run().succeeds();
    assert!(products(&sandbox, "other")["plaquette.csv"] != products(&sandbox, "one")["plaquette.csv"]);

    let history = fs::read_to_string(sandbox.path("one/plaquette.csv")).unwrap();
    let recorded: f64 = history.lines().last().unwrap().strip_prefix("12,").unwrap().parse().unwrap();
    let info = sandbox.klover("info one/conf_000003.lime --json").run().succeeds().json();
    assert!((info["plaquette"].as_f64().unwrap() - recorded).abs() < 1e-12);
}

#[test]
fn more_configurations_extend_the_chain_in_every_format() {
    let sandbox = sandbox();
    for format in ["ildg", "nersc", "openqcd", "hdf5", "raw64", "raw32"] {
        let (whole, job) = (format!("{format}-whole"), |folder| generate(&sandbox, folder));
        let choice = format!("generate.format={format}");
        job(&whole).set(&choice).run().succeeds();
        job(format).set(&choice).set("generate.configurations=2").run().succeeds();
        job(format).set(&choice).ranks(2).run().succeeds().says("resuming from").says("after update 10");
        assert_same(&sandbox, format, &whole);
    }
}

#[test]
fn a_finished_run_writes_nothing_and_another_chain_is_refused() {
    let sandbox = sandbox();
    generate(&sandbox, "out").run().succeeds();
    let before = modified(&sandbox, "out");
    generate(&sandbox, "out").run().succeeds().says("nothing to do");
    generate(&sandbox, "out").set("generate.configurations=1").run().succeeds();
    for (key, value) in [
        ("lattice.dims", "[2,6,4,4]"),
        ("generate.beta", "5.7000001"),
        ("generate.seed", "2"),
        ("generate.thermalization", "8"),
        ("generate.separation", "1"),
        ("generate.overrelaxation", "0"),
        ("generate.format", "nersc"),
    ] {
        generate(&sandbox, "out").set(&format!("{key}={value}")).run().is_refused(&["ensemble.json", key]);
    }
    assert_eq!(modified(&sandbox, "out"), before);
    fs::remove_file(sandbox.path("out/ensemble.json")).unwrap();
    generate(&sandbox, "out").ranks(2).run().is_refused(&["conf_000001.lime", "which chain"]);
}

#[test]
fn jobs_killed_at_random_make_the_same_files() {
    let (sandbox, mut rng) = (sandbox(), ChaCha8Rng::seed_from_u64(1));
    let long = "generate.thermalization=100 generate.separation=10 generate.configurations=12";
    generate(&sandbox, "whole").set(long).run().succeeds();
    for round in 0..8 {
        let job = generate(&sandbox, "killed").set(long).set("checkpoint.interval=20ms");
        let mut job = job.ranks(1 + round % 3).start();
        job.wait_until(|job| {
            ["plaquette", "resuming", "nothing to do"].iter().any(|word| job.stderr().contains(word))
        });
        std::thread::sleep(Duration::from_millis(rng.next_u64() % 60));
        job.kill();
    }
    generate(&sandbox, "killed").set(long).run().succeeds();
    assert_same(&sandbox, "killed", "whole");
}

#[test]
fn a_signal_or_the_wall_time_stops_with_a_checkpoint() {
    let sandbox = sandbox();
    let mut job = generate(&sandbox, "out").set(ENDLESS).ranks(2).start();
    job.wait_until(|job| job.stderr().contains("update 2: plaquette"));
    job.signal(*job.processes().last().unwrap(), libc::SIGUSR1);
    job.wait().exits(75).says("SIGUSR1");
    let timed = || generate(&sandbox, "out").set(ENDLESS).set("checkpoint.wall_time=1s");
    timed().run().exits(75).says("resuming from").says("checkpoint.wall_time");

    let history = products(&sandbox, "out").remove("plaquette.csv").unwrap();
    let updates = history.iter().filter(|&&byte| byte == b'\n').count() - 1;
    let straight =
        format!("generate.thermalization=0 generate.separation={updates} generate.configurations=1");
    generate(&sandbox, "straight").set(&straight).run().succeeds();
    assert!(products(&sandbox, "straight")["plaquette.csv"] == history);

    fs::remove_file(sandbox.path("out/ensemble.json")).unwrap();
    timed().set("generate.beta=6").run().is_refused(&["chain.h5", "generate.beta = 5.7, not 6.0"]);
}

#[test]
fn lost_and_damaged_files_are_made_again() {
    let sandbox = sandbox();
    generate(&sandbox, "whole").set("generate.configurations=5").run().succeeds();
    generate(&sandbox, "out").set("generate.configurations=4").run().succeeds();
    fs::remove_file(sandbox.path("out/conf_000001.lime")).unwrap();
    sandbox.write("out/conf_000002.lime", &products(&sandbox, "out")["conf_000002.lime"][..9000]);
    sandbox.write("out/conf_000003.lime", &products(&sandbox, "whole")["conf_000001.lime"]);
    flip_a_bit(&sandbox, "out/conf_000004.lime");
    generate(&sandbox, "out")
        .set("generate.configurations=5")
        .ranks(2)
        .run()
        .succeeds()
        .says("computed again");
    assert_same(&sandbox, "out", "whole");
    assert_eq!(sandbox.files("out/damaged").len(), 3);

    fs::remove_file(sandbox.path("out/plaquette.csv")).unwrap();
    fs::remove_file(sandbox.path("out/conf_000005.lime")).unwrap();
    generate(&sandbox, "out").set("generate.configurations=5").run().succeeds();
    assert_same(&sandbox, "out", "whole");
}

#[test]
fn a_damaged_checkpoint_is_set_aside() {
    let sandbox = sandbox();
    let job = |folder| generate(&sandbox, folder).set("generate.format=raw32");
    job("whole").run().succeeds();
    for folder in ["flipped", "cut"] {
        job(folder).set("generate.configurations=2").run().succeeds();
    }
    flip_a_bit(&sandbox, "flipped/checkpoints/chain.h5");
    sandbox.write(
        "cut/checkpoints/chain.h5",
        &fs::read(sandbox.path("cut/checkpoints/chain.h5")).unwrap()[..9000],
    );
    for folder in ["flipped", "cut"] {
        job(folder).ranks(2).run().succeeds().says("chain.h5").says("computed again");
        assert_same(&sandbox, folder, "whole");
    }
}

/// The file is from version 0.1.0, so this also shows that the chain of a seed has not changed since.
#[test]
fn a_stored_checkpoint_of_version_1_continues_to_the_same_files() {
    let sandbox = sandbox();
    let job = |folder| generate(&sandbox, folder).set("lattice.dims=[2,2,2,2] generate.format=raw32");
    job("whole").set("generate.configurations=1").run().succeeds();
    sandbox.write("old/checkpoints/chain.h5", fs::read(data("chain-v1.h5")).unwrap());
    job("old").set("generate.configurations=1").run().succeeds().says("after update 8");
    assert_same(&sandbox, "old", "whole");
}

#[test]
fn a_second_job_waits_for_the_first() {
    let sandbox = sandbox();
    let mut first = generate(&sandbox, "out").set(ENDLESS).start();
    first.wait_until(|job| job.stderr().contains("update 1: plaquette"));
    let mut second = generate(&sandbox, "out").set(ENDLESS).start();
    second.wait_until(|job| job.stderr().contains("waiting for it"));
    first.signal(first.id(), libc::SIGTERM);
    first.wait().exits(75);
    second.wait_until(|job| job.stderr().contains("resuming from"));
}

#[test]
fn a_failed_write_leaves_no_file_and_loses_nothing() {
    let sandbox = sandbox();
    generate(&sandbox, "whole").run().succeeds();
    generate(&sandbox, "out").set("generate.configurations=1").run().succeeds();
    let limited = generate(&sandbox, "out").through(&["sh", "-c", "ulimit -f 100; exec \"$@\"", "sh"]);
    limited.run().exits(1).says("conf_000002.lime");
    assert!(!sandbox.path("out/conf_000002.lime").exists());
    generate(&sandbox, "out").run().succeeds().says("after update 8");
    assert_same(&sandbox, "out", "whole");
}

#[test]
fn a_lattice_too_large_or_a_bad_directory_is_refused_at_once() {
    let sandbox = sandbox();
    generate(&sandbox, "out").set("lattice.dims=[128,128,128,126]").run().is_refused(&["memory"]);
    generate(&sandbox, "out").set("lattice.dims=[1024,1024,1024,1024]").run().is_refused(&["memory"]);
    assert!(!sandbox.path("out").exists());
    generate(&sandbox, "in.toml/out").run().is_refused(&["in.toml", "not a directory"]);
}

#[test]
fn an_ensemble_can_share_its_directory_with_results() {
    let sandbox = sandbox();
    generate(&sandbox, "out").set("generate.format=hdf5").run().succeeds();
    sandbox.write("out/checkpoints/chain.h5", fs::read(data("chain-v1.h5")).unwrap());
    sandbox.write("flow.toml", "[gauge]\nfiles = 'out/conf_*.h5'\n[flow]\ntime = 0.1\n");
    sandbox.klover("run flow.toml --output out").run().succeeds();
    assert_eq!(sandbox.results("out", "flow").len(), 3);
    for command in ["info out", "analyze out"] {
        let outcome = sandbox.klover(command).run().succeeds();
        assert!(!outcome.stderr.contains("chain.h5") && !outcome.stderr.contains("conf_000001.h5"));
    }
}

/// At β = 5.7 the flow reaches both scales near t = 1.
#[test]
fn the_flow_sets_the_scale_of_a_generated_field() {
    let sandbox = sandbox();
    let size = "lattice.dims=[8,8,8,8] generate.thermalization=20 generate.configurations=1";
    generate(&sandbox, "out").set(size).run().succeeds();
    sandbox.write("flow.toml", "[gauge]\nfiles = 'out/*.lime'\n[flow]\ntime = 1.6\nstep = 0.05\n");
    sandbox.klover("run flow.toml --output out").ranks(2).run().succeeds();
    let flow = sandbox.results("out", "flow").remove(0);
    let (t0, w0) = (flow.number("t0"), flow.number("w0"));
    assert!((0.8..1.3).contains(&t0) && (0.8..1.3).contains(&w0), "{t0}, {w0}");
    for (t, energy) in flow.numbers("times").iter().zip(flow.numbers("energy")) {
        assert_eq!(t * t * energy >= 0.3, *t >= t0);
    }
}

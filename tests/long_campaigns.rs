//! A campaign costs what its work costs, however many files and results it has.

use std::fs;
use std::time::SystemTime;

use hdf5::types::VarLenUnicode;

use crate::analyze::rows;
use crate::harness::{Klover, QUICK, Sandbox, Stored};

/// Settings for a solve that takes milliseconds.
const TRIVIAL: &str = "sign.kind=none operator.kernel=wilson propagator.masses=5 solver.tolerance=1e-3";

fn computed(run: Klover) -> f64 {
    run.arg("--log-format=json").run().succeeds().logged("computed")
}

fn stored_input(result: &Stored) -> String {
    let file = hdf5::File::open(&result.path).unwrap();
    file.attr("input").unwrap().read_scalar::<VarLenUnicode>().unwrap().to_string()
}

/// As `du` counts it, with blocks of 4 KiB.
fn disk(sandbox: &Sandbox) -> f64 {
    let files = sandbox.files("out");
    let folders = std::collections::BTreeSet::from_iter(files.iter().map(|path| path.parent()));
    let blocks: u64 = files.iter().map(|path| path.metadata().unwrap().len().div_ceil(4096)).sum();
    4096.0 * (blocks as f64 + folders.len() as f64)
}

#[test]
fn a_results_input_names_its_own_field_and_sweep_values_and_gives_that_result_again() {
    let sandbox = Sandbox::with_fields(2);
    let sweeps = "operator.kernel=wilson operator.rho=[1,1.2] sign.order=1 solver.tolerance=1e-4 \
                  propagator.masses=[0.7,0.8] propagator.mass_pairs=all propagator.positions=null \
                  propagator.random_positions=2 propagator.source=z4 quark_smearing.steps=1 \
                  violation.vectors=1 spectrum={} flow.time=0.02";
    sandbox.run(sweeps).run().succeeds();
    for measurement in ["propagator", "mass_pair", "violation", "spectrum", "flow"] {
        let result = sandbox.results("out", measurement).pop().unwrap();
        let input = stored_input(&result);
        assert!(input.contains("c2.raw32") && !input.contains("c1.raw32"), "{input}");
        sandbox.write("again.json", &input);
        sandbox.klover(&format!("run again.json --output {measurement}")).run().succeeds();
        let again = sandbox.results(measurement, measurement);
        // The second drawn position comes with the first.
        assert_eq!(again.len(), if result.has("position") { 2 } else { 1 });
        let twin = again.iter().find(|twin| twin.path.file_name() == result.path.file_name()).unwrap();
        assert_eq!(twin.parameters(), result.parameters());
    }
}

#[test]
fn folders_that_one_input_named_are_one_ensemble() {
    let sandbox = Sandbox::with_fields(0);
    for (seed, folder) in ["a", "b", "c"].into_iter().enumerate() {
        sandbox.write_field(&format!("{folder}/conf.{seed}.raw32"), seed);
    }
    sandbox.run(TRIVIAL).set("gauge.files=[ab]/*.raw32").run().succeeds();
    sandbox.run(TRIVIAL).set("gauge.files=c/*.raw32").run().succeeds();
    sandbox.klover("analyze out").run().succeeds();
    let masses = rows(&fs::read_to_string(sandbox.path("out/analysis/masses.csv")).unwrap());
    assert_eq!(Vec::from_iter(masses.iter().map(|row| row["configurations"].as_str())), ["2", "1"]);
}

#[test]
fn the_disk_grows_as_the_results_do_and_check_knows_it() {
    let masses =
        |count: usize| format!("propagator.masses={:?}", Vec::from_iter(5..5 + count)).replace(' ', "");
    let bytes = |fields, count| {
        let sandbox = Sandbox::with_fields(fields);
        let plan = sandbox.klover("check input.toml --json").set(TRIVIAL).set(&masses(count)).run().json();
        sandbox.run(TRIVIAL).set(&masses(count)).run().succeeds();
        let (disk, planned) = (disk(&sandbox), plan["disk"].as_f64().unwrap());
        assert!((planned / disk - 1.0).abs() < 0.2, "{planned} planned for {disk}");
        disk
    };
    let few = bytes(15, 1);
    assert!(bytes(150, 1) < 10.0 * few && bytes(1, 150) < 10.0 * few);
}

#[test]
fn a_restart_goes_to_the_missing_result_first() {
    let sandbox = Sandbox::with_fields(5);
    sandbox.run(TRIVIAL).run().succeeds();
    let results = sandbox.results("out", "propagator");
    fs::remove_file(&results[3].path).unwrap();
    // A job that looked at the first field first would end there.
    let script = "import sys, h5py\nwith h5py.File(sys.argv[1], 'r+') as f: f.attrs['format_version'] = 99";
    assert!(crate::harness::python().args(["-c", script]).arg(&results[0].path).status().unwrap().success());
    let restart = sandbox.run(TRIVIAL).arg("--log-format=json").run().exits(2).says("format_version 99");
    assert!(restart.logged("computed") == 1.0 && restart.logged("progress") >= 0.8);
    assert!(results[3].path.exists());
}

#[test]
fn a_gauge_file_is_read_again_only_if_it_has_changed() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.klover("convert conf/c1.raw32 c1.lime --format ildg --dims 2,2,2,6").run().succeeds();
    // A wrong checksum gets a warning whenever the file is read.
    let path = sandbox.path("c1.lime");
    let mut bytes = fs::read(&path).unwrap();
    let digit = bytes.windows(6).position(|tag| tag == b"<suma>").unwrap() + 6;
    bytes[digit] = if bytes[digit] == b'1' { b'2' } else { b'1' };
    fs::write(&path, bytes).unwrap();
    let reads = || {
        let run =
            sandbox.run(TRIVIAL).set("gauge.files=c1.lime gauge.format=auto gauge.ignore_checksum=true");
        run.run().succeeds().stderr.contains("checksum mismatch")
    };
    assert_eq!([reads(), reads()], [true, false]);
    fs::File::options().write(true).open(&path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(([reads(), reads()], sandbox.state()), ([true, false], [1, 0, 0]));
    let strict = sandbox.run(TRIVIAL).set("gauge.files=c1.lime gauge.format=auto");
    strict.run().is_refused(&["c1.lime", "checksum"]);
}

#[test]
fn a_replaced_gauge_file_is_noticed_even_with_its_old_size_and_date() {
    let sandbox = Sandbox::with_fields(2);
    assert_eq!(computed(sandbox.run(TRIVIAL)), 2.0);
    let path = sandbox.path("conf/c1.raw32");
    let date = path.metadata().unwrap().modified().unwrap();
    sandbox.write_field("conf/c1.raw32", 3);
    assert_eq!(sandbox.state(), [2, 1, 0]);
    fs::File::options().write(true).open(&path).unwrap().set_modified(date).unwrap();
    assert_eq!(computed(sandbox.run(TRIVIAL)), 1.0);
    sandbox.write("conf/c2.raw32", "truncated");
    sandbox.klover("info out --verify").run().is_refused(&["c2.raw32"]);
}

#[test]
fn a_byte_identical_copy_is_neither_computed_nor_left() {
    let sandbox = Sandbox::with_fields(2);
    let run = || sandbox.run(QUICK).set("gauge.files=conf*/*.raw32");
    assert_eq!(computed(run()), 2.0);
    for copy in ["conf/twin.raw32", "conf2/c1.raw32"] {
        sandbox.write(copy, fs::read(sandbox.path("conf/c1.raw32")).unwrap());
        run().run().succeeds().says("has the same links as").says("0 result(s) computed");
        assert_eq!(sandbox.state(), [2, 0, 0]);
        let analysis = sandbox.klover("analyze out").run().succeeds().says(&format!("{copy} is a copy of"));
        assert!(!analysis.stderr.contains("Missing"));
    }
}

#[test]
fn a_million_planned_results_start_in_little_memory() {
    let sandbox = Sandbox::with_fields(1);
    let masses = format!("propagator.masses={:?}", Vec::from_iter(1..=1000)).replace(' ', "");
    let settings = format!("{masses} propagator.source=z4 propagator.positions=null propagator.hits=1000");
    let mut job = sandbox.run(TRIVIAL).set(&settings).arg("--log-format=json").start();
    job.wait_for("kernel applications");
    job.signal(job.id(), libc::SIGUSR1);
    let outcome = job.wait().exits(75).says("of 1000000 result(s)");
    assert!(outcome.logged("peak_memory") < f64::from(100 << 20));
}

//! Output directories after HDF5's own tools have been at them.

use std::fs;
use std::process::Command;

use crate::harness::{QUICK, Sandbox, data, skip};

fn has_hdf5_tools() -> bool {
    let has = |tool| Command::new(tool).arg("--version").output().is_ok();
    let has_both = has("h5repack") && has("h5copy");
    if !has_both {
        skip("there is no h5repack or h5copy");
    }
    has_both
}

/// Compresses every HDF5 file below a folder, in place.
fn repack(sandbox: &Sandbox, folder: &str) {
    let copy = sandbox.path("repacked");
    for path in sandbox.files(folder).iter().filter(|path| path.extension().is_some_and(|end| end == "h5")) {
        assert!(
            Command::new("h5repack").args(["-f", "GZIP=1"]).arg(path).arg(&copy).status().unwrap().success()
        );
        fs::rename(&copy, path).unwrap();
    }
}

#[test]
fn a_repacked_directory_is_finished_and_its_propagators_modes_and_checkpoints_are_used() {
    if !has_hdf5_tools() {
        return;
    }
    let sandbox = Sandbox::with_fields(1);
    let run = |more: &str| {
        sandbox.run(QUICK).set("sign.exact_modes=2 propagator.save=true").set(more).arg("--log-format=json")
    };
    run("").run().succeeds();
    run("propagator.masses=0.2 solver.method=cgnr solver.max_iterations=2").run().exits(1);
    let export = || sandbox.klover("export out --format csv").run().succeeds().stdout;
    let before = export();

    let mut h5copy = Command::new("h5copy");
    h5copy.arg("-i").arg(sandbox.propagator("out").path).arg("-o").arg(sandbox.path("copy.h5"));
    assert!(h5copy.args(["-s", "propagator", "-d", "propagator"]).status().unwrap().success());

    repack(&sandbox, "out");
    assert_eq!(export(), before);
    assert_eq!(run("").run().succeeds().logged("computed"), 0.0);
    run("propagator.masses=0.2")
        .ranks(2)
        .run()
        .succeeds()
        .says("resuming")
        .says("taking the exact modes from");
    run("solver.tolerance=1e-9").ranks(2).run().succeeds();
    assert!(sandbox.results("out", "propagator").iter().any(|result| result.has("started_from")));
    assert!(sandbox.files("out/damaged").is_empty());
}

#[test]
fn of_the_releases_files_only_gauge_fields_can_be_verified_after_repacking() {
    if !has_hdf5_tools() {
        return;
    }
    let sandbox = Sandbox::new();
    let result = &sandbox.results(data("release/chosen").to_str().unwrap(), "propagator")[0].path;
    sandbox.write("old/field/result.h5", fs::read(result).unwrap());
    sandbox.write("conf/field.h5", fs::read(data("release/chain-hdf5/conf_000001.h5")).unwrap());
    let info = || sandbox.klover("info conf/field.h5 --json").run().succeeds().json();
    let before = info();
    repack(&sandbox, "conf");
    assert_eq!(info(), before);
    repack(&sandbox, "old");
    sandbox.klover("export old --format csv").run().exits(2).says("h5repack").says("restore the original");
}

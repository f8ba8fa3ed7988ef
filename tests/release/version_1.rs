//! `data/version-1`: files of the release's format, written before checkpoints held the solver's tuning.

use super::copy_of;
use crate::harness::Sandbox;

/// With the files that version 1 wrote for `data/version-1/input.toml`: one mass finished, one begun.
fn version_1() -> Sandbox {
    copy_of("version-1")
}

#[test]
fn files_of_format_version_1_are_still_recognised() {
    let sandbox = version_1();
    let outcome = sandbox.run("").arg("--log-format=json").ranks(2).run().succeeds().says("resuming");
    assert_eq!([outcome.logged("found"), outcome.logged("computed")], [1.0, 1.0]);
    sandbox.run("").arg("--output=fresh").run().succeeds();
    for (old, new) in sandbox.results("out", "propagator").iter().zip(sandbox.results("fresh", "propagator"))
    {
        assert!(old.distance(&new) < 1e-8);
    }
}

#[test]
fn modes_searches_and_hadrons_of_format_version_1_are_still_recognised() {
    let sandbox = version_1();
    let outcome = sandbox.klover("run more.toml --log-format=json").run().succeeds();
    let outcome = outcome.says("taking the exact modes from").says("resuming");
    assert_eq!([outcome.logged("found"), outcome.logged("computed")], [4.0, 1.0]);
    sandbox.klover("run more.toml --output=fresh").run().succeeds();
    for measurement in ["propagator", "mass_pair"] {
        let [old, new] = ["more", "fresh"].map(|folder| sandbox.results(folder, measurement));
        assert!(old.len() == new.len() && old.iter().zip(&new).all(|(old, new)| old.distance(new) < 1e-8));
    }
    let [old, new] =
        ["more", "fresh"].map(|folder| sandbox.results(folder, "modes")[0].numbers("eigenvalues")[0]);
    assert!((old - new).abs() < 1e-10);
}

#[test]
fn a_newer_versions_file_is_refused_by_name_and_left_alone() {
    for checkpoint in [false, true] {
        let sandbox = version_1();
        let path = if checkpoint { sandbox.checkpoints().remove(0) } else { sandbox.propagator("out").path };
        let script =
            "import sys, h5py\nwith h5py.File(sys.argv[1], 'r+') as f: f.attrs['format_version'] = 99";
        assert!(crate::harness::python().args(["-c", script]).arg(&path).status().unwrap().success());
        let name = path.file_name().unwrap().to_str().unwrap();
        sandbox.run("").ranks(2).run().is_refused(&[name, "99"]);
        assert!(path.exists());
    }
}

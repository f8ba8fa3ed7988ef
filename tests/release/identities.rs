//! A fresh run names each kind of result as the release did, or finished work would be done again.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::{assert_extends, copy_of, entries, pinned};
use crate::harness::python;

/// How far an interval or a scale from Lanczos may move. They are no part of a result's identity.
const LANCZOS_TOLERANCE: f64 = 1e-2;

/// What `describe.py` finds in an output directory.
fn describe(directory: &Path) -> Value {
    let output = python().args(["-c", include_str!("describe.py")]).arg(directory).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn assert_same_parameters(new: &Value, old: &Value, file: &str) {
    let sign = &old[0]["sign"];
    let agree = |path: &str, new: &Value, old: &Value| {
        let from_lanczos = (path.ends_with(".sign.interval") && sign["interval_from"] == "lanczos")
            || (path.ends_with(".sign.scale") && sign.get("scale_from").is_some());
        if from_lanczos {
            (new.as_f64().unwrap() / old.as_f64().unwrap() - 1.0).abs() < LANCZOS_TOLERANCE
        } else {
            new == old
        }
    };
    assert_extends(new, old, file, &agree);
    // A further key would be a further part of the identity, for the release if it met this file.
    assert_extends(old, new, file, &agree);
}

#[test]
fn each_kind_of_result_has_the_name_parameters_and_members_that_the_release_gave_it() {
    let sandbox = copy_of("release");
    let layouts = pinned("layouts");
    for (name, case) in entries(&pinned("identities")) {
        let output = format!("fresh-{name}");
        let run = sandbox.klover(case["line"].as_str().unwrap());
        run.arg("--threads=1").arg("--output").arg(&output).run().succeeds();
        let fresh = describe(&sandbox.path(&output));
        let names = |files| entries(files).map(|(file, _)| file).collect::<BTreeSet<_>>();
        assert_eq!(names(&fresh), names(&case["files"]), "{name}");

        for (file, old) in entries(&case["files"]) {
            let new = &fresh[file];
            assert_eq!(new["format"], old["format"], "{file}");
            assert_same_parameters(&new["parameters"], &old["parameters"], file);
            let members = new["members"].as_array().unwrap();
            let layout = &layouts[old["layout"].as_u64().unwrap() as usize];
            for member in layout.as_str().unwrap().split(' ') {
                assert!(members.iter().any(|new| new == member), "{file} has lost {member}: {members:?}");
            }
        }
    }
}

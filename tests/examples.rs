//! `klover example` and the files of `inputs/`.

use std::path::{Path, PathBuf};

use crate::harness::Sandbox;

fn inputs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../inputs")
}

/// The TOML files directly in a folder of `inputs/`.
fn inputs_in(folder: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(inputs().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect()
}

#[test]
fn the_examples_are_the_files_of_inputs() {
    let sandbox = Sandbox::new();
    let list = sandbox.klover("example").run().succeeds().stdout;
    let mut printed = 0;
    for (folder, prefix) in [("", ""), ("laptop", ""), ("paper", "paper-")] {
        for path in inputs_in(folder) {
            let name = format!("{prefix}{}", path.file_stem().unwrap().display());
            assert!(list.lines().any(|line| line.starts_with(&format!("{name} "))), "{name} is not listed");
            let example = sandbox.klover("example").arg(&name).run().succeeds();
            assert_eq!(example.stdout, std::fs::read_to_string(&path).unwrap());
            printed += 1;
        }
    }
    assert_eq!(printed, list.lines().count());
    sandbox.klover("example smok").run().is_refused(&["did you mean smoke?"]);
}

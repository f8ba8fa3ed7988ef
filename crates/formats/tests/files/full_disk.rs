//! A write without room is an error on all ranks, and leaves the last good file alone.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use klover_formats::{ErrorKind, Publish, Record, Result, gauge};

use crate::records::write_example;
use crate::{GRIDS, field, on_grid, writable};

/// The variable that gives the child process a folder in which no file can grow beyond 40 kB.
const FOLDER: &str = "KLOVER_TEST_CRAMPED_FOLDER";

fn nothing_is_lost_in(folder: &Path) {
    let (path, mut record) = (folder.join("checkpoint.h5"), Record::new("klover-test", "", "group"));
    record.write(&path, Publish::New).unwrap();
    let good = std::fs::read(&path).unwrap();
    let check = |outcomes: Vec<Result<()>>| {
        let error = outcomes[0].clone().unwrap_err();
        assert!(error.kind == ErrorKind::Io && error.cause.contains("os error"), "{error}");
        assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));
        assert_eq!(std::fs::read(&path).unwrap(), good);
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), 1);
    };
    check(vec![record.put("large", &[7000], vec![1.0; 7000]).write(&path, Publish::Replace)]);
    check(on_grid(GRIDS[1], |domain| write_example(domain, &path, Publish::Replace)));
    for format in writable() {
        check(on_grid(GRIDS[1], |domain| gauge::write(&field(domain), &path, format, Publish::Replace, "")));
    }
}

/// Runs the test `name` again, after the shell commands `cramp`, which are run by `shell`.
fn in_cramped_child(name: &str, shell: &[&str], cramp: &str) {
    if let Some(folder) = std::env::var_os(FOLDER) {
        return nothing_is_lost_in(Path::new(&folder));
    }
    let folder = tempfile::tempdir().unwrap();
    let run = |script: &str| {
        let mut command = Command::new(shell[0]);
        command.args(&shell[1..]).args(["-c", script]).arg(std::env::current_exe().unwrap());
        command.env(FOLDER, folder.path()).output()
    };
    if !run(cramp).is_ok_and(|output| output.status.success()) {
        // `eprintln!` would be captured by cargo.
        let line = format!("skipped: this system does not allow `{cramp}`\n");
        return std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    let output = run(&format!("{cramp} && exec \"$0\" --exact full_disk::{name}")).unwrap();
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed") && output.status.success(),
        "{output:?}"
    );
}

#[test]
fn a_file_size_limit_loses_nothing() {
    in_cramped_child("a_file_size_limit_loses_nothing", &["sh"], "ulimit -f 40");
}

#[test]
fn a_full_disk_loses_nothing() {
    let mount = format!("mount -t tmpfs -o size=40k cramped \"${FOLDER}\"");
    in_cramped_child("a_full_disk_loses_nothing", &["unshare", "--map-root-user", "--mount", "sh"], &mount);
}

//! Paths and globs, in a folder whose own name looks like a glob.

use std::fs;
use std::path::PathBuf;

use super::*;

struct Folder {
    _scratch: tempfile::TempDir,
    path: PathBuf,
}

impl Folder {
    fn with(files: &[&str]) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("données [β=6.2] *");
        for file in files.iter().map(|file| path.join(file)) {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, "").unwrap();
        }
        Self { _scratch: scratch, path }
    }

    fn document(&self, files: &str) -> Document {
        let path = self.path.join("in.toml");
        fs::write(&path, SMALL.replace("start = \"unit\"", &format!("files = {files}"))).unwrap();
        Document::read(&path, &[]).unwrap()
    }

    /// The files, relative to this folder. The resolved input must name the same ones.
    fn list(&self, files: &str) -> Vec<String> {
        let input = self.document(files).run().unwrap();
        assert_eq!(document(&input.to_json(), &[]).unwrap().run().unwrap().gauge, input.gauge);
        let Gauge::Files { files, .. } = input.gauge else { panic!("no files") };
        files.iter().map(|file| file.strip_prefix(&self.path).unwrap().display().to_string()).collect()
    }
}

#[test]
fn globs_give_each_visible_file_once_in_natural_order() {
    let folder = Folder::with(&["c/u.100", "c/u.9", "c/u.010", "c/.u.5", "c/sub/u.1"]);
    assert_eq!(folder.list(r#"["c/u.100", "./c/*", "c/sub/../u.9"]"#), ["c/u.9", "c/u.010", "c/u.100"]);
    assert_eq!(folder.list(r#""**/u.1*""#), ["c/sub/u.1", "c/u.100"]);
}

#[test]
fn a_path_that_exists_is_not_a_glob() {
    let folder = Folder::with(&["u[1]", "u1", "u2", "run[2]/a", "run2/b"]);
    assert_eq!(folder.list(r#""u[1]""#), ["u[1]"]);
    assert_eq!(folder.list(r#""u[12]""#), ["u1", "u2"]);
    assert_eq!(folder.list(r#""run[2]/*""#), ["run[2]/a"]);
}

#[test]
fn a_missing_file_is_kept_but_an_empty_glob_passes_only_in_planning() {
    let folder = Folder::with(&["c/u.1"]);
    assert_eq!(folder.list(r#"["c/u.2", "c/u.1"]"#), ["c/u.1", "c/u.2"]);
    let empty = folder.document(r#"["c/*", "d/*.lime"]"#);
    assert_refused(empty.run(), &["in.toml:4: gauge.files", "no file matches", "d/*.lime"]);
    let Input::Run(planned) = empty.any().unwrap() else { panic!("not a run") };
    assert!(
        matches!(planned.gauge, Gauge::Files { unmatched, .. } if unmatched == [folder.path.join("d/*.lime")])
    );
    assert_refused(folder.document("\"c\"").run(), &["is a folder", "c/*"]);
    assert_refused(folder.document("\"c/u[\"").run(), &["not a valid glob"]);
}

#[test]
fn globs_are_kept_as_typed_whether_they_match_or_not() {
    let folder = Folder::with(&["c/u.1", "u[1]"]);
    let document = folder.document(r#"["c/*", "u[1]", "gone", "d/?"]"#);
    let Input::Run(planned) = document.any().unwrap() else { panic!("not a run") };
    let Gauge::Files { globs, .. } = planned.gauge else { panic!("no files") };
    assert_eq!(globs, ["c/*", "d/?"].map(|glob| folder.path.join(glob)));
}

#[test]
fn paths_in_set_start_at_the_working_directory_and_stay_as_typed() {
    let here = std::env::current_dir().unwrap();
    let input = small("", &["gauge.files=conf.lime", "output.directory=6.20"]);
    assert_eq!(input.output.directory, here.join("6.20"));
    assert!(matches!(input.gauge, Gauge::Files { files, .. } if files == [here.join("conf.lime")]));
    assert_eq!(small("[output]\ndirectory = \"o\"", &[]).output.directory, Path::new("/data/o"));
}

//! Starting the binary, signalling it, and never waiting for it for ever.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const BINARY: &str = env!("CARGO_BIN_EXE_klover");

/// Only a hang takes this long.
const TIMEOUT: Duration = Duration::from_secs(600);

/// Lets Open MPI 4 and 5 run as root, with more ranks than cores, and start quickly on one node.
const OPEN_MPI: [(&str, &str); 10] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_ess_singleton_isolated", "1"),
    ("OMPI_MCA_orte_execute_quiet", "1"),
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
];

/// A command line that is yet to run.
pub struct Klover {
    folder: PathBuf,
    program: PathBuf,
    wrapper: Vec<OsString>,
    ranks: Option<usize>,
    args: Vec<OsString>,
    env: Vec<(String, OsString)>,
}

impl Klover {
    pub(super) fn new(folder: &Path, line: &str) -> Self {
        let args = line.split_whitespace().map(OsString::from).collect();
        Self {
            folder: folder.into(),
            program: BINARY.into(),
            wrapper: Vec::new(),
            ranks: None,
            args,
            env: Vec::new(),
        }
    }

    /// One more argument, which may hold spaces.
    pub fn arg(mut self, arg: impl AsRef<OsStr>) -> Self {
        self.args.push(arg.as_ref().into());
        self
    }

    /// `--set` for each word of `settings`.
    pub fn set(self, settings: &str) -> Self {
        settings.split_whitespace().fold(self, |klover, setting| klover.arg("--set").arg(setting))
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.env.push((name.into(), value.as_ref().into()));
        self
    }

    /// Under `mpirun`. Without this there is no launcher.
    pub fn ranks(self, ranks: usize) -> Self {
        Self { ranks: Some(ranks), ..self }
    }

    /// Starts each rank through another program, such as `["sh", "-c", "ulimit -f 8; exec \"$@\"", "sh"]`.
    pub fn through(self, wrapper: &[&str]) -> Self {
        Self { wrapper: wrapper.iter().map(OsString::from).collect(), ..self }
    }

    /// Another program in klover's place.
    pub fn program(self, program: PathBuf) -> Self {
        Self { program, ..self }
    }

    pub fn run(self) -> Outcome {
        self.start().wait()
    }

    pub fn start(self) -> Running {
        let launcher = self.ranks.map(|ranks| ["mpirun".into(), "-n".into(), ranks.to_string().into()]);
        let words =
            launcher.into_iter().flatten().chain(self.wrapper).chain([self.program.into()]).chain(self.args);
        let words: Vec<OsString> = words.collect();
        let logs = tempfile::tempdir().unwrap();
        let log = |name| fs::File::create(logs.path().join(name)).unwrap();
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(&self.folder).env_remove("KLOVER_SIMD").envs(OPEN_MPI);
        // Launchers that start together race for one session folder, and killed ones leave theirs behind.
        command.env("TMPDIR", logs.path()).env("OMPI_MCA_btl_vader_backing_directory", logs.path());
        // Tests that run inside a batch job must not take its limits for their own.
        for name in ["SLURM_JOB_ID", "SLURM_JOB_END_TIME", "SLURM_STEP_NUM_TASKS", "SLURM_CPUS_PER_TASK"] {
            command.env_remove(name);
        }
        command.envs(self.env).stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr"));
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot start {words:?}: {error}"));
        Running { child, logs, line: format!("{words:?}"), start: Instant::now() }
    }
}

/// A job under way. Dropping it kills it.
pub struct Running {
    child: Child,
    logs: tempfile::TempDir,
    line: String,
    start: Instant,
}

impl Running {
    fn log(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path().join(name)).unwrap()).into_owned()
    }

    pub fn stderr(&self) -> String {
        self.log("stderr")
    }

    pub fn is_over(&mut self) -> bool {
        assert!(self.start.elapsed() < TIMEOUT, "{} hangs:\n{}", self.line, self.stderr());
        self.child.try_wait().unwrap().is_some()
    }

    /// Returns once `ready` holds, which it must before the job ends.
    pub fn wait_until(&mut self, ready: impl Fn(&Self) -> bool) {
        while !ready(self) {
            assert!(!self.is_over() || ready(self), "{} ended too soon:\n{}", self.line, self.stderr());
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn wait_for(&mut self, words: &str) {
        self.wait_until(|job| job.stderr().contains(words));
    }

    /// The launcher's process, or without one the binary's.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// That process and its descendants, parents first.
    pub fn processes(&self) -> Vec<u32> {
        let parent = |id: u32| {
            let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
            stat.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse::<u32>().ok()
        };
        let ids =
            fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let parents: Vec<_> = ids.filter_map(|id| Some((id, parent(id)?))).collect();
        let (mut family, mut next) = (vec![self.id()], 0);
        while let Some(&member) = family.get(next) {
            family.extend(parents.iter().filter(|(_, parent)| *parent == member).map(|(id, _)| id));
            next += 1;
        }
        family
    }

    /// Signals one of [`Running::processes`].
    pub fn signal(&self, process: u32, signal: i32) {
        // SAFETY: `kill` takes no pointer.
        unsafe { libc::kill(process as libc::pid_t, signal) };
    }

    /// `kill -9` to the launcher and every rank, as when a node dies.
    pub fn kill(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            self.processes().into_iter().rev().for_each(|process| self.signal(process, libc::SIGKILL));
            self.child.wait().unwrap();
        }
    }

    pub fn wait(mut self) -> Outcome {
        while !self.is_over() {
            std::thread::sleep(Duration::from_millis(5));
        }
        let code = self.child.wait().unwrap().code();
        Outcome { code, stdout: self.log("stdout"), stderr: self.stderr(), line: self.line.clone() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.kill();
    }
}

/// How a job ended.
pub struct Outcome {
    /// Absent after death by a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    line: String,
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}:\n{}", self.line, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    /// The log has `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "{} does not say {words:?}:\n{}", self.line, self.stderr);
        self
    }

    /// Exit code 2, and one error, which has all of `words`.
    #[track_caller]
    #[expect(clippy::wrong_self_convention, reason = "it asserts, and is chained like its neighbours")]
    pub fn is_refused(self, words: &[&str]) -> Self {
        let errors: Vec<_> = self.stderr.lines().filter(|line| line.starts_with("error: ")).collect();
        let named = matches!(errors[..], [error] if words.iter().all(|word| error.contains(word)));
        assert!(named, "{} should give one error with {words:?}:\n{}", self.line, self.stderr);
        self.exits(2)
    }

    /// With `--log-format json`: the last value that the log gives for a field.
    #[track_caller]
    pub fn logged(&self, field: &str) -> f64 {
        let events =
            self.stderr.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        let last = events.filter_map(|event| event[field].as_f64()).next_back();
        last.unwrap_or_else(|| panic!("the log has no {field}:\n{}", self.stderr))
    }

    /// What it printed on stdout.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}", self.stdout))
    }
}

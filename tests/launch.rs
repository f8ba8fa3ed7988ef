//! Launchers, ranks, threads and the log.

use crate::harness::Sandbox;

#[test]
fn a_bad_command_line_is_reported_once_under_a_launcher() {
    Sandbox::new().klover("run input.toml --no-such-option").ranks(3).run().is_refused(&["--no-such-option"]);
}

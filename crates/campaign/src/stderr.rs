//! The one stderr that the log and the progress bar share.

use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::ProgressBar;

static SILENT: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Ranks other than 0 run the same code, and are silenced here.
pub(crate) fn set_silent(silent: bool) {
    SILENT.store(silent, Ordering::Relaxed);
}

pub(crate) fn is_silent() -> bool {
    SILENT.load(Ordering::Relaxed)
}

/// The bar that is on show.
pub(crate) fn bar() -> Option<ProgressBar> {
    BAR.lock().ok()?.clone()
}

/// Puts another bar on show, or none, and gives back the last.
pub(crate) fn replace_bar(bar: Option<ProgressBar>) -> Option<ProgressBar> {
    std::mem::replace(&mut *BAR.lock().ok()?, bar)
}

/// Takes whole lines, and prints them above the bar. A log that cannot be written never ends a run.
pub(crate) struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if !is_silent() {
            let print = || io::stderr().write_all(line);
            let _ = bar().map_or_else(print, |bar| bar.suspend(print));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

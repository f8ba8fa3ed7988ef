//! The clock and the counter behind every cost.

use std::cell::Cell;
use std::time::Instant;

use klover_campaign::Cost;
use klover_campaign::session::Session;
use klover_kernels::Kernel;

/// Counts time and kernel applications, lap by lap.
pub struct Meter<'a> {
    cores: usize,
    kernel: Option<&'a Kernel>,
    time: Cell<Instant>,
    applications: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub fn start(session: &Session, kernel: Option<&'a Kernel>) -> Self {
        Self {
            cores: session.cores(),
            kernel,
            time: Cell::new(Instant::now()),
            applications: Cell::new(kernel.map_or(0, Kernel::applications)),
        }
    }

    /// The cost since the last lap.
    pub fn lap(&self) -> Cost {
        let seconds = self.time.replace(Instant::now()).elapsed().as_secs_f64();
        let applications = self.kernel.map_or(0, Kernel::applications);
        Cost::new(seconds, self.cores, applications - self.applications.replace(applications))
    }
}

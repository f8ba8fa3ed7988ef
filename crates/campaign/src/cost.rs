//! What a result cost.

use std::ops::Add;

use klover_formats::Record;
use serde::{Deserialize, Serialize};

/// The cost attributes of a result, a checkpoint or a failure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    pub seconds: f64,
    pub core_hours: f64,
    /// Of D to one spinor, in any precision.
    pub kernel_applications: u64,
    /// Reading, smearing, building the kernel, and choosing an interval or an order.
    pub setup_core_hours: f64,
    #[serde(default)]
    pub setup_kernel_applications: u64,
}

impl Cost {
    pub fn new(seconds: f64, cores: usize, kernel_applications: u64) -> Self {
        Self { seconds, core_hours: seconds * cores as f64 / 3600.0, kernel_applications, ..Self::default() }
    }

    pub fn total_core_hours(&self) -> f64 {
        self.core_hours + self.setup_core_hours
    }

    pub fn total_kernel_applications(&self) -> u64 {
        self.kernel_applications + self.setup_kernel_applications
    }

    /// The same work, booked as set-up.
    pub fn as_setup(&self) -> Self {
        Self {
            setup_core_hours: self.total_core_hours(),
            setup_kernel_applications: self.total_kernel_applications(),
            ..Self::default()
        }
    }

    /// One of `parts` equal shares. Applications stay whole, and the shares add up exactly.
    pub fn share(&self, part: usize, parts: usize) -> Self {
        let whole_share = |count: u64| {
            let up_to = |part: usize| (u128::from(count) * part as u128 / parts as u128) as u64;
            up_to(part + 1) - up_to(part)
        };
        Self {
            seconds: self.seconds / parts as f64,
            core_hours: self.core_hours / parts as f64,
            kernel_applications: whole_share(self.kernel_applications),
            setup_core_hours: self.setup_core_hours / parts as f64,
            setup_kernel_applications: whole_share(self.setup_kernel_applications),
        }
    }

    pub fn of(record: &Record) -> Self {
        let float = |name| record.float(name).unwrap_or(0.0);
        let count = |name| record.int(name).unwrap_or(0) as u64;
        Self {
            seconds: float("seconds"),
            core_hours: float("core_hours"),
            kernel_applications: count("kernel_applications"),
            setup_core_hours: float("setup_core_hours"),
            setup_kernel_applications: count("setup_kernel_applications"),
        }
    }

    pub fn store(&self, record: &mut Record) {
        record.set("seconds", self.seconds);
        record.set("core_hours", self.core_hours);
        record.set("kernel_applications", self.kernel_applications as i64);
        record.set("setup_core_hours", self.setup_core_hours);
        record.set("setup_kernel_applications", self.setup_kernel_applications as i64);
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            core_hours: self.core_hours + other.core_hours,
            kernel_applications: self.kernel_applications + other.kernel_applications,
            setup_core_hours: self.setup_core_hours + other.setup_core_hours,
            setup_kernel_applications: self.setup_kernel_applications + other.setup_kernel_applications,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_add_up_to_the_whole() {
        let whole = Cost::new(1800.0, 8, 103) + Cost::new(900.0, 4, 7).as_setup();
        let expected = Cost {
            seconds: 1800.0,
            core_hours: 4.0,
            kernel_applications: 103,
            setup_core_hours: 1.0,
            setup_kernel_applications: 7,
        };
        assert_eq!(whole, expected);
        assert_eq!((0..4).map(|part| whole.share(part, 4)).reduce(Add::add), Some(whole));
    }
}

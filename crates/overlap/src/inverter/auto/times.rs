//! Where the time of a solve goes. It is only reported: no decision rests on a clock.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    TrueResidual,
    FineOperator,
    Operator,
    SearchSpace,
    WilsonLevel,
    CoarseGrid,
    CoarseSetUp,
    KernelModes,
    Cgnr,
}

impl Part {
    fn name(self) -> &'static str {
        match self {
            Self::TrueResidual => "true residual",
            Self::FineOperator => "outer level",
            Self::Operator => "operator",
            Self::SearchSpace => "search space",
            Self::WilsonLevel => "Wilson level",
            Self::CoarseGrid => "coarse grid",
            Self::CoarseSetUp => "its set-up",
            Self::KernelModes => "kernel modes",
            Self::Cgnr => "CGNR",
        }
    }
}

/// The time that each level of `Method::Auto` has taken on this rank.
#[derive(Default)]
pub struct Times(BTreeMap<Part, Duration>);

impl Times {
    pub(super) fn add(&mut self, part: Part, time: Duration) {
        *self.0.entry(part).or_default() += time;
    }

    /// Does the `work`, and counts its time.
    pub(super) fn of<R>(&mut self, part: Part, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.add(part, start.elapsed());
        result
    }

    pub(super) fn take_from(&mut self, other: &mut Self) {
        std::mem::take(&mut other.0).into_iter().for_each(|(part, time)| self.add(part, time));
    }
}

impl fmt::Display for Times {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts = self.0.iter().map(|(part, time)| format!("{} {:.2} s", part.name(), time.as_secs_f64()));
        f.write_str(&Vec::from_iter(parts).join(", "))
    }
}

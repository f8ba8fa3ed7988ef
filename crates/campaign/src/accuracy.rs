//! How accurately a result was computed, or is to be.

use klover_formats::Record;
use serde::{Deserialize, Serialize};

/// What a solve's tolerance bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Criterion {
    True,
    Normal,
}

/// The dataset of a solve's estimated relative error in the pion, against t.
pub const SLICE_ACCURACY: &str = "slice_accuracy";

/// What a method that solves for each time slice promises, beyond its residual.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EachSlice {
    /// The largest relative error of a slice.
    pub error: f64,
    /// The loosest tolerance at which it does so.
    pub loosest_tolerance: f64,
}

/// The section `solver` of a result's parameters. What solves nothing has at most an inner tolerance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    /// One method is as good as another, but for `each_slice`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub criterion: Option<Criterion>,
    /// Absent: what the result needs, which is as good as any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_tolerance: Option<f64>,
    /// Of a request whose method solves for each slice. It is not stored.
    #[serde(skip)]
    pub each_slice: Option<EachSlice>,
}

impl Accuracy {
    /// Whether a solve that met the `stored` settings, with the true `residual`, is as good as these ask.
    pub fn accepts(&self, stored: &Self, residual: f64) -> bool {
        if self.criterion == Some(Criterion::True) {
            return self.tolerance.is_some_and(|tolerance| residual <= tolerance);
        }
        let as_tight =
            |stored: Option<f64>, asked: Option<f64>| stored.unwrap_or(0.0) <= asked.unwrap_or(0.0);
        as_tight(stored.tolerance, self.tolerance) && as_tight(stored.inner_tolerance, self.inner_tolerance)
    }

    /// The same for every solve in a result or a checkpoint.
    pub fn is_met_by(&self, stored: &Self, record: &Record) -> bool {
        let are_accepted = match residuals(record) {
            [] => self.accepts(stored, f64::INFINITY),
            all => all.iter().all(|&residual| residual.is_finite() && self.accepts(stored, residual)),
        };
        are_accepted && !self.would_mend_slices(stored, record)
    }

    /// Whether a record has wrong time slices that the `stored` settings did not try for, and these do. One that has
    /// no account of its slices stays finished.
    pub fn would_mend_slices(&self, stored: &Self, record: &Record) -> bool {
        let Some(promise) = self.each_slice else { return false };
        let tries = |solver: &Self| {
            solver.method == self.method
                && solver.tolerance.is_some_and(|its| its <= promise.loosest_tolerance)
        };
        let errors = record.array::<f64>(SLICE_ACCURACY).map_or(&[][..], |(_, errors)| errors);
        tries(self) && !tries(stored) && errors.iter().any(|&error| error > promise.error)
    }
}

/// The true residuals of a record's solves, if it has any. One that is unfinished has infinity.
pub fn residuals(record: &Record) -> &[f64] {
    record.array("residuals").map_or(&[], |(_, residuals)| residuals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_looser_solve_never_satisfies_a_tighter_request() {
        let with = |criterion, tolerance| Accuracy {
            criterion: Some(criterion),
            tolerance: Some(tolerance),
            ..Accuracy::default()
        };
        let exact = with(Criterion::True, 1e-8);
        let normal = with(Criterion::Normal, 1e-8);
        assert!(exact.accepts(&normal, 9e-9) && !exact.accepts(&normal, 2e-8));
        assert!(!exact.accepts(&exact, f64::NAN));
        assert!(normal.accepts(&with(Criterion::Normal, 1e-9), 0.1));
        assert!(!normal.accepts(&with(Criterion::Normal, 1e-7), 0.0));
        assert!(!normal.accepts(&Accuracy { inner_tolerance: Some(1e-3), ..normal.clone() }, 0.0));
    }
}

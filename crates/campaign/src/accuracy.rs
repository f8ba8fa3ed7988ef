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

/// The section `solver` of a result's parameters. What solves nothing has at most an inner tolerance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    /// It is recorded, but one method is as good as another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub criterion: Option<Criterion>,
    /// Absent: what the result needs, which is as good as any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_tolerance: Option<f64>,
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
        match residuals(record) {
            [] => self.accepts(stored, f64::INFINITY),
            all => all.iter().all(|&residual| residual.is_finite() && self.accepts(stored, residual)),
        }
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

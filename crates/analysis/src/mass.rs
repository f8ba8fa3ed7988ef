//! One mass: its curve against t, and its plateau.

use std::ops::RangeInclusive;

use crate::Estimate;
use crate::plateau::Quality;
use crate::statistics::{Resampled, weighted_mean};

/// How the slices of a plateau are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weights {
    /// The paper's choice for the pion and PCAC masses, whose errors hardly grow with t.
    Equal,
    /// 1/σ², so that late and noisy slices do not drown the others. Equal if some slice has no error.
    ByErrors,
}

#[derive(Clone, Debug)]
pub(crate) struct Mass {
    /// For t = 0…T/2. NaN where it is spoiled.
    pub curve: Vec<Resampled>,
    /// For each t, whether the mass needs a slice that the solver left inaccurate.
    pub spoiled: Vec<bool>,
    /// The slices of the plateau. Empty if there is none.
    pub slices: Vec<usize>,
    /// One for each of them.
    weights: Vec<f64>,
    pub plateau: Option<Estimate>,
    pub quality: Option<Quality>,
    /// τ_int of the plateau, in configurations.
    pub autocorrelation: Option<Estimate>,
}

impl Mass {
    pub(crate) fn new(mut curve: Vec<Resampled>, is_spoiled: impl Fn(usize) -> bool) -> Self {
        let spoiled: Vec<_> = (0..curve.len()).map(is_spoiled).collect();
        for (mass, _) in curve.iter_mut().zip(&spoiled).filter(|(_, spoiled)| **spoiled) {
            mass.value = f64::NAN;
        }
        Self {
            curve,
            spoiled,
            slices: Vec::new(),
            weights: Vec::new(),
            plateau: None,
            quality: None,
            autocorrelation: None,
        }
    }

    /// Sets the plateau's slices and weights, and judges how flat they are.
    pub(crate) fn take_window(&mut self, window: &RangeInclusive<usize>, weights: Weights, bins: usize) {
        self.slices = usable_slices(&self.curve, window);
        let by_errors: Option<Vec<_>> =
            self.slices.iter().map(|&t| self.curve[t].estimate()?.weight()).collect();
        self.weights =
            by_errors.filter(|_| weights == Weights::ByErrors).unwrap_or(vec![1.0; self.slices.len()]);
        self.quality =
            (!self.slices.is_empty()).then(|| Quality::of(&self.curve, &self.slices, &self.weights, bins));
    }

    /// The mean of a function of t over the plateau. NaN if there is none.
    pub(crate) fn average(&self, of: impl Fn(usize) -> f64) -> f64 {
        weighted_mean(self.slices.iter().map(|&t| of(t)), &self.weights)
    }
}

/// A given window without the slices at its ends that are spoiled for one of `masses` or, if that leaves none, for
/// all of them.
pub(crate) fn unspoiled([first, last]: [usize; 2], masses: &[&Mass]) -> Option<RangeInclusive<usize>> {
    let trimmed =
        |serves: &dyn Fn(&usize) -> bool| Some((first..=last).find(serves)?..=(first..=last).rfind(serves)?);
    trimmed(&|&t| masses.iter().all(|mass| !mass.spoiled[t]))
        .or_else(|| trimmed(&|&t| masses.iter().any(|mass| !mass.spoiled[t])))
}

/// The slices of `window` where `curve` is defined in every sample or, failing any, on all data.
fn usable_slices(curve: &[Resampled], window: &RangeInclusive<usize>) -> Vec<usize> {
    let with_errors: Vec<_> = window.clone().filter(|&t| curve[t].is_defined()).collect();
    if with_errors.is_empty() {
        window.clone().filter(|&t| curve[t].value.is_finite()).collect()
    } else {
        with_errors
    }
}

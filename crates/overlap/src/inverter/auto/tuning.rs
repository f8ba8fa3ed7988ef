//! What the fast route finds out about an operator before its first solve, in a form that a checkpoint can hold.

use super::preconditioner::Training;
use crate::Spectrum;

/// It holds for any mass, tolerance and grid. A wrong one costs time, but the true residual does not rest on it.
#[derive(Clone)]
pub struct Tuning {
    /// Of the sign function's expansion. The bare kernel has none.
    pub(super) bounds: Option<Spectrum>,
    pub(super) training: Training,
}

impl Tuning {
    /// As one list, for [`Self::from_numbers`].
    pub fn numbers(&self) -> Vec<f64> {
        let bounds = self.bounds.into_iter().flat_map(|Spectrum { min, max }| [min, max]);
        self.training.numbers().iter().copied().chain(bounds).collect()
    }

    /// Nothing if this version did not make the list.
    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let (training, rest) = Training::from_numbers(numbers)?;
        let bounds = match *rest {
            [] => None,
            [min, max] if 0.0 <= min && min < max => Some(Spectrum { min, max }),
            _ => return None,
        };
        numbers.iter().all(|number| number.is_finite()).then_some(Self { bounds, training })
    }
}

//! What the fast route has found out about an operator, in a form that a checkpoint can hold.

use crate::Spectrum;

/// It holds for any mass, tolerance and grid. A wrong one costs time, but the true residual does not rest on it.
#[derive(Clone, Default)]
pub struct Tuning {
    /// Of the sign function's expansion. The bare kernel has none.
    pub(super) bounds: Option<Spectrum>,
    /// The greatest mass for which a coarse grid was found to pay.
    pub(super) coarse_grid_pays_up_to: Option<f64>,
}

impl Tuning {
    /// As one list, for [`Self::from_numbers`].
    pub fn numbers(&self) -> Vec<f64> {
        let bounds = self.bounds.map_or([0.0; 2], |Spectrum { min, max }| [min, max]);
        bounds.into_iter().chain(self.coarse_grid_pays_up_to).collect()
    }

    /// Nothing if this version did not make the list.
    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let (&[min, max], rest) = numbers.split_first_chunk()?;
        let is_sound = rest.len() <= 1 && numbers.iter().all(|number| number.is_finite());
        let bounds = (0.0 <= min && min < max).then_some(Spectrum { min, max });
        is_sound.then_some(Self { bounds, coarse_grid_pays_up_to: rest.first().copied() })
    }
}

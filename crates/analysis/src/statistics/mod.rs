//! Errors, autocorrelation, fits and their quality.

mod autocorrelation;
mod fit;
mod goodness;
mod jackknife;

pub(crate) use autocorrelation::autocorrelation_time;
pub(crate) use fit::Polynomial;
pub(crate) use goodness::Goodness;
pub(crate) use jackknife::{Jackknife, Resampled};

/// A value and its statistical error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// From all configurations.
    pub value: f64,
    /// One standard deviation. There is none with fewer than two bins.
    pub error: Option<f64>,
}

impl Estimate {
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error.map(|error| error * factor.abs()) }
    }

    pub(crate) fn abs(self) -> Self {
        Self { value: self.value.abs(), ..self }
    }

    /// The mean of `values`, which are in the order of the chain, with its error from bins of `bin`.
    pub(crate) fn mean(values: &[f64], bin: usize) -> Option<Self> {
        let all: Vec<_> = (0..values.len()).collect();
        let total: f64 = values.iter().sum();
        let [mean] = Jackknife::new(&[&all], bin).of(|left_out| {
            let removed: f64 = left_out.iter().map(|&i| values[i]).sum();
            [(total - removed) / (values.len() - left_out.len()) as f64]
        });
        mean.estimate()
    }
}

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

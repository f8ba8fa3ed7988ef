//! The jackknife over bins of configurations, for data that may or may not share them.

use std::collections::HashMap;

use disjoint::DisjointSet;

use super::{Binning, Estimate, mean, weighted_mean};

/// Which configurations each jackknife sample leaves out.
///
/// Sets of data that share a configuration form one group and lose it together. A sample leaves one bin
/// out of one group and keeps the other groups whole, so the variances of independent groups add.
#[derive(Debug)]
pub(crate) struct Jackknife {
    /// The configurations of each bin of each group. Empty if some set has too few for an error.
    groups: Vec<Vec<Vec<usize>>>,
    /// The fewest bins that any one set is spread over.
    pub bins: usize,
}

impl Jackknife {
    /// Each of `sets` lists configurations by their place in the ensemble, ascending.
    pub(crate) fn new(sets: &[&[usize]], binning: &Binning) -> Self {
        let mut sharing = DisjointSet::with_len(sets.len());
        let mut first_with = HashMap::new();
        for (index, set) in sets.iter().enumerate() {
            for place in *set {
                sharing.join(index, *first_with.entry(place).or_insert(index));
            }
        }
        let binned = |members: Vec<usize>| {
            let mut union: Vec<_> = members.into_iter().flat_map(|index| sets[index]).copied().collect();
            union.sort();
            union.dedup();
            binning.bins(&union)
        };
        let groups: Vec<_> = sharing.sets().into_iter().map(binned).collect();
        let mut bin_of = HashMap::new();
        for (bin, places) in groups.iter().flatten().enumerate() {
            bin_of.extend(places.iter().map(|&place| (place, bin)));
        }
        let spread = |set: &&[usize]| {
            let mut bins: Vec<_> = set.iter().filter_map(|place| bin_of.get(place)).collect();
            bins.dedup();
            bins.len()
        };
        let bins = sets.iter().map(spread).min().unwrap_or(0);
        Self { groups: if bins < 2 { Vec::new() } else { groups }, bins }
    }

    /// Runs `chain`, which maps the configurations left out to its results, on all data and on each sample.
    pub(crate) fn of_all(&self, chain: impl Fn(&[usize]) -> Vec<f64>) -> Vec<Resampled> {
        let mut results: Vec<_> =
            chain(&[]).into_iter().map(|value| Resampled { value, fluctuations: Vec::new() }).collect();
        for bins in &self.groups {
            let samples: Vec<_> = bins.iter().map(|bin| chain(bin)).collect();
            let scale = (1.0 - 1.0 / bins.len() as f64).sqrt();
            for (i, result) in results.iter_mut().enumerate() {
                let centre = mean(samples.iter().map(|sample| sample[i]));
                result.fluctuations.extend(samples.iter().map(|sample| scale * (sample[i] - centre)));
            }
        }
        results
    }

    /// [`Self::of_all`], for a fixed number of results.
    pub(crate) fn of<const N: usize>(&self, chain: impl Fn(&[usize]) -> [f64; N]) -> [Resampled; N] {
        let results = self.of_all(|left_out| chain(left_out).to_vec());
        results.try_into().expect("as many results as the chain returns")
    }
}

/// A value with its jackknife samples.
#[derive(Clone, Debug)]
pub(crate) struct Resampled {
    pub value: f64,
    /// √((B−1)/B) (θ_k − θ̄) for each of the B bins of each group: their scalar product is the covariance.
    pub fluctuations: Vec<f64>,
}

impl Resampled {
    pub(crate) fn covariance(&self, other: &Self) -> f64 {
        self.fluctuations.iter().zip(&other.fluctuations).map(|(a, b)| a * b).sum()
    }

    /// Whether it is a number on all data and in every sample.
    pub(crate) fn is_defined(&self) -> bool {
        self.value.is_finite() && self.fluctuations.iter().all(|f| f.is_finite())
    }

    pub(crate) fn error(&self) -> Option<f64> {
        (!self.fluctuations.is_empty() && self.is_defined()).then(|| self.covariance(self).sqrt())
    }

    pub(crate) fn estimate(&self) -> Option<Estimate> {
        self.value.is_finite().then(|| Estimate { value: self.value, error: self.error() })
    }

    /// Σ w_i x_i / Σ w_i of at least one term, with the same weights in every sample.
    pub(crate) fn mean(terms: &[&Self], weights: &[f64]) -> Self {
        let average =
            |part: &dyn Fn(&Self) -> f64| weighted_mean(terms.iter().map(|term| part(term)), weights);
        let samples = 0..terms[0].fluctuations.len();
        Self {
            value: average(&|term| term.value),
            fluctuations: samples.map(|k| average(&|term| term.fluctuations[k])).collect(),
        }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        let fluctuations = self.fluctuations.iter().zip(&other.fluctuations).map(|(a, b)| a - b).collect();
        Self { value: self.value - other.value, fluctuations }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATA: [f64; 8] = [1.0, 4.0, 2.0, 8.0, 5.0, 7.0, 3.0, 9.0];

    fn standard_error(x: &[f64]) -> f64 {
        let (n, centre) = (x.len() as f64, mean(x.iter().copied()));
        (x.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt()
    }

    fn average(set: &[usize], left_out: &[usize]) -> f64 {
        mean(set.iter().filter(|c| !left_out.contains(c)).map(|&c| DATA[c]))
    }

    #[test]
    fn the_error_of_a_mean_is_the_standard_error_of_its_bins() {
        let error = |bin| Estimate::mean(&DATA, &Binning::new(bin, [8])).unwrap().error;
        assert!((error(1).unwrap() - standard_error(&DATA)).abs() < 1e-14);
        assert!((error(2).unwrap() - standard_error(&[2.5, 5.0, 6.0, 6.0])).abs() < 1e-14);
        assert_eq!([error(5), error(9)], [None, None]);
    }

    #[test]
    fn shared_noise_cancels_and_independent_noise_adds() {
        let difference = |a: &[usize], b: &[usize]| {
            let [d] =
                Jackknife::new(&[a, b], &Binning::new(1, [8])).of(|out| [average(a, out) - average(b, out)]);
            d.error()
        };
        assert_eq!(difference(&[0, 1, 2, 3], &[0, 1, 2, 3]), Some(0.0));
        let expected = standard_error(&DATA[..3]).hypot(standard_error(&DATA[3..]));
        assert!((difference(&[0, 1, 2], &[3, 4, 5, 6, 7]).unwrap() - expected).abs() < 1e-14);
        assert_eq!(difference(&[0, 1, 2], &[2]), None);
    }

    #[test]
    fn a_set_that_overlaps_two_others_joins_them() {
        assert_eq!(
            Jackknife::new(&[&[0, 1], &[2, 3], &[5, 6], &[1, 2]], &Binning::new(1, [8])).groups.len(),
            2
        );
    }
}

//! Which configurations are neighbours in one Markov chain, and how many of them make a bin.

use std::sync::Arc;

/// For configurations that are known by their place in a list, replica after replica.
#[derive(Clone, Debug)]
pub(crate) struct Binning {
    /// The number of configurations in a bin.
    pub size: usize,
    /// The replica of each place.
    replicas: Arc<[usize]>,
}

impl Binning {
    /// For replicas of these `lengths`.
    pub(crate) fn new(size: usize, lengths: impl IntoIterator<Item = usize>) -> Self {
        let places = |(replica, length)| std::iter::repeat_n(replica, length);
        Self { size, replicas: lengths.into_iter().enumerate().flat_map(places).collect() }
    }

    /// For a list that holds only `places`, which ascend.
    pub(crate) fn among(&self, places: &[usize]) -> Self {
        Self { size: self.size, replicas: places.iter().map(|&place| self.replicas[place]).collect() }
    }

    /// With each configuration in a bin of its own.
    pub(crate) fn unbinned(&self) -> Self {
        Self { size: 1, replicas: self.replicas.clone() }
    }

    /// Cuts `values`, one for each place, into those of each replica.
    pub(crate) fn by_replica<'a>(&self, mut values: &'a [f64]) -> Vec<&'a [f64]> {
        let take = |replica: &[usize]| values.split_off(..replica.len()).expect("a value for each place");
        self.replicas.chunk_by(|a, b| a == b).map(take).collect()
    }

    /// The N of `places` that one replica has make ⌊N / size⌋ bins, whose sizes differ by at most one, so that
    /// none is dropped. Beside others, a shorter replica is one bin, since it is independent of them.
    pub(crate) fn bins(&self, places: &[usize]) -> Vec<Vec<usize>> {
        let mut bins = Vec::new();
        for chain in places.chunk_by(|&a, &b| self.replicas[a] == self.replicas[b]) {
            let n = chain.len();
            let fewest = usize::from(n < places.len());
            let count = (n / self.size).max(fewest);
            bins.extend((0..count).map(|k| chain[k * n / count..(k + 1) * n / count].to_vec()));
        }
        bins
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binning_drops_no_configuration() {
        assert_eq!(Binning::new(3, [7]).bins(&[0, 1, 2, 3, 4, 5, 6]), [vec![0, 1, 2], vec![3, 4, 5, 6]]);
    }

    #[test]
    fn no_bin_holds_two_replicas() {
        let bins = Binning::new(2, [3, 1, 5]).bins(&[0, 1, 2, 3, 4, 5, 7, 8]);
        assert_eq!(bins, [vec![0, 1, 2], vec![3], vec![4, 5], vec![7, 8]]);
    }
}

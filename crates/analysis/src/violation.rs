//! The violations of chiral symmetry of one operator on one ensemble.

use crate::statistics::{Binning, mean};
use crate::{Estimate, Operator, Violation};

#[derive(Clone, Debug)]
pub(crate) struct Violations {
    pub ensemble: usize,
    pub operator: Operator,
    /// Places in the ensemble's chain, ascending.
    pub configurations: Vec<usize>,
    /// The sign-squared, Ginsparg-Wilson and normality violations: the mean over each configuration's vectors.
    pub by_configuration: [Vec<f64>; 3],
    /// The means of those. With one configuration they have no error: its vectors say nothing of the others.
    pub means: [Option<Estimate>; 3],
    pub core_hours_per_application: Option<Estimate>,
}

impl Violations {
    /// From results of one operator, each with its configuration's place, in the order of those.
    pub(crate) fn new(ensemble: usize, binning: &Binning, results: &[(usize, &Violation)]) -> Self {
        let fields: Vec<_> = results.chunk_by(|a, b| a.0 == b.0).collect();
        let by_configuration = [0, 1, 2].map(|measure| {
            let vectors = |field: &&[(usize, &Violation)]| {
                mean(field.iter().flat_map(|(_, result)| result.vectors[measure].iter().copied()))
            };
            fields.iter().map(vectors).collect::<Vec<_>>()
        });
        let costs: Vec<_> = fields
            .iter()
            .map(|field| mean(field.iter().map(|(_, r)| r.core_hours_per_application)))
            .collect();
        let configurations: Vec<_> = fields.iter().map(|field| field[0].0).collect();
        let binning = binning.among(&configurations);
        Self {
            ensemble,
            operator: results[0].1.operator.clone(),
            configurations,
            means: by_configuration.each_ref().map(|values| Estimate::mean(values, &binning)),
            by_configuration,
            core_hours_per_application: Estimate::mean(&costs, &binning),
        }
    }
}

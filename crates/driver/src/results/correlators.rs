//! The two-point functions of a stored result, and their quarks and source.

use num_complex::Complex64;

use super::found::Found;

/// The subgroup of a result's correlators.
pub const POINT_SINK: &str = "correlators";
/// The subgroup of those whose sink is smeared as the source is.
pub const SMEARED_SINK: &str = "smeared_sink";

/// In qpb's order.
pub const MESONS: [&str; 8] = ["1-1", "g5-g5", "g5-g4g5", "g4g5-g5", "g4g5-g4g5", "g1-g1", "g2-g2", "g3-g3"];
/// The channels of the two parities.
pub const NUCLEON: [&str; 2] = ["nucleon_plus", "nucleon_minus"];

impl Found {
    pub fn has_correlators(&self) -> bool {
        self.at_rest(POINT_SINK, "g5-g5").is_some()
    }

    /// Those of a meson's two quarks, the lighter first. A propagator's are equal.
    pub fn masses(&self) -> [f64; 2] {
        let one = self.parameters.get("propagator.mass").map(|mass| [mass; 2]);
        let masses: [f64; 2] =
            one.or_else(|| self.parameters.get("propagator.masses")).unwrap_or([f64::NAN; 2]);
        masses.map(|mass| mass + 0.0)
    }

    /// The seed and the hit of a noise source.
    pub fn noise(&self) -> Option<(u64, u64)> {
        self.parameters.get("propagator.seed").zip(self.parameters.get("propagator.hit"))
    }

    pub fn position(&self) -> [usize; 4] {
        self.parameters.get("propagator.position").unwrap_or_default()
    }

    pub fn has_smeared_source(&self) -> bool {
        self.parameters.identity.0.has("quark_smearing.steps")
    }

    /// The subgroups that hold its correlators.
    pub fn sinks(&self) -> &'static [&'static str] {
        if self.has_smeared_source() { &[POINT_SINK, SMEARED_SINK] } else { &[POINT_SINK] }
    }

    pub fn momenta(&self) -> &[[i64; 3]] {
        self.record.array::<i64>("momenta").map_or(&[], |(_, values)| values.as_chunks().0)
    }

    /// A channel against t, for each of the momenta. If this solve did not ask for it, as may be with the nucleon,
    /// it is that of the tightest repeat that did, which may end at a lower momentum.
    pub fn correlator(&self, sink: &str, channel: &str) -> Option<Vec<&[Complex64]>> {
        let Some((shape, values)) = self.record.array::<Complex64>(&format!("{sink}/{channel}")) else {
            let mut correlator = self.repeats.iter().find_map(|repeat| repeat.correlator(sink, channel))?;
            correlator.truncate(self.momenta().len());
            return Some(correlator);
        };
        let extent = self.configuration.dims[3];
        (shape == [self.momenta().len(), extent]).then(|| values.chunks(extent).collect())
    }

    pub fn at_rest(&self, sink: &str, channel: &str) -> Option<&[Complex64]> {
        self.correlator(sink, channel)?.get(self.momenta().iter().position(|&p| p == [0; 3])?).copied()
    }
}

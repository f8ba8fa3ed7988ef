//! The input of `klover run`, and the rules that tie its sections together.

use klover_input::{Checked, Document, Fault, InputError};
use serde::Serialize;

use super::choices::{Form, SignKind};
use super::gauge::{self, Gauge, Lattice};
use super::propagator::{Propagator, QuarkSmearing};
use super::sections::{
    Analysis, Checkpoint, Flow, Locality, Modes, OperatorSweep, Output, SmearingSweep, Solver, Spectrum,
    Violation,
};
use super::sign::SignSweep;

/// The most results that an input may ask for on one gauge field.
const MAX_RESULTS: f64 = 1e6;

/// Everything that `klover run` is asked to do. Its sweeps expand through [`smearings`](Self::smearings),
/// [`kernels`](Self::kernels) and [`actions`](Self::actions).
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct RunInput {
    pub lattice: Lattice,
    pub gauge: Gauge,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub smearing: Option<SmearingSweep>,
    pub operator: OperatorSweep,
    #[serde(serialize_with = "one_or_several")]
    pub sign: Vec<SignSweep>,
    pub solver: Solver,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub propagator: Option<Propagator>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quark_smearing: Option<QuarkSmearing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violation: Option<Violation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub locality: Option<Locality>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<Flow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modes: Option<Modes>,
    pub checkpoint: Checkpoint,
    pub output: Output,
    pub analysis: Analysis,
    /// The input's file, as messages name it.
    #[serde(skip)]
    pub name: String,
    /// Warnings for the log: what was given but has no effect.
    #[serde(skip)]
    pub notes: Vec<String>,
}

fn one_or_several<S: serde::Serializer>(signs: &[SignSweep], serializer: S) -> Result<S::Ok, S::Error> {
    match signs {
        [one] => one.serialize(serializer),
        several => several.serialize(serializer),
    }
}

impl RunInput {
    /// With `planning`, globs may match nothing as long as the lattice is stated.
    pub(super) fn read(document: &Document, planning: bool) -> Checked<Self> {
        let table = |name| document.table(name);
        if table("generate").is_present() {
            return Err(table("generate").refuse("belongs in an input of its own, for `klover generate`"));
        }
        let input = Self {
            lattice: document.section_or_default()?,
            gauge: Gauge::read(document)?,
            smearing: document.section()?,
            operator: document.section_or_default()?,
            sign: SignSweep::read_all(table("sign"))?,
            solver: document.section_or_default()?,
            propagator: document.section()?,
            quark_smearing: document.section()?,
            violation: document.section()?,
            locality: document.section()?,
            spectrum: document.section()?,
            flow: document.section()?,
            modes: document.section()?,
            checkpoint: document.section_or_default()?,
            output: document.section_or_default()?,
            analysis: document.section_or_default()?,
            name: document.name().into(),
            notes: document.notes(),
        };
        let overlap = input.sign.iter().any(|sign| sign.kind != SignKind::None);
        if let Some(smallest_rho) = input.operator.rho.iter().copied().reduce(f64::min).filter(|_| overlap) {
            Propagator::check_masses(table("propagator"), smallest_rho)?;
        }
        input.check_measurements(document, overlap)?;
        input.check_size()?;
        input.check_lattice(document, planning)?;
        Ok(input)
    }

    fn check_measurements(&self, document: &Document, overlap: bool) -> Checked<()> {
        let measurements = ["propagator", "violation", "locality", "spectrum", "flow", "modes"];
        if !measurements.into_iter().any(|name| document.table(name).is_present()) {
            let cause = "nothing to measure; add [propagator], [violation], [locality], [spectrum], [flow] or [modes]";
            return Err(Fault::of_file(cause));
        }
        if self.quark_smearing.is_some() && self.propagator.is_none() {
            return Err(document
                .table("quark_smearing")
                .refuse("smears the sources of [propagator], which is missing"));
        }
        let multiply_up = self.sign.iter().any(|sign| sign.form.contains(&Form::MultiplyUp));
        for table in ["violation", "locality", "modes"].map(|name| document.table(name)) {
            if table.is_present() && !overlap {
                return Err(table.refuse("measures an overlap operator, but sign.kind is \"none\""));
            }
            if table.is_present() && multiply_up {
                return Err(table.refuse(
                    "applies the overlap operator, but sign.form = \"multiply-up\" can only invert it; \
                     use \"partial-fractions\"",
                ));
            }
        }
        Ok(())
    }

    /// Counts without expanding, so that an absurd sweep is refused at once.
    fn check_size(&self) -> Checked<()> {
        let lengths = [
            self.smearing.as_ref().map_or(1, |smearing| smearing.steps.len()),
            self.operator.kernel.len() * self.operator.c_sw.len(),
            self.operator.rho.len(),
            self.sign.iter().map(|sign| sign.expand().len().max(1)).sum(),
            self.propagator.as_ref().map_or(1, Propagator::results),
            self.quark_smearing.as_ref().map_or(1, |smearing| smearing.steps.len()),
        ];
        let results: f64 = lengths.iter().map(|&length| length as f64).product();
        if results > MAX_RESULTS {
            let cause =
                format!("the sweeps ask for {results} results on each field; the limit is {MAX_RESULTS}");
            return Err(Fault::of_file(cause));
        }
        Ok(())
    }

    fn check_lattice(&self, document: &Document, planning: bool) -> Checked<()> {
        if let Gauge::Files { unmatched, .. } = &self.gauge
            && let Some(glob) = unmatched.first()
            && !(planning && self.lattice.dims.is_some())
        {
            return Err(document
                .table("gauge")
                .fault("files", format!("no file matches {}", glob.display())));
        }
        match (self.lattice.dims, self.gauge.needs_dims(), &self.propagator) {
            (None, Some(reason), _) => {
                let cause = format!("missing, and {reason}; for example dims = [24, 24, 24, 48]");
                Err(document.table("lattice").fault("dims", cause))
            }
            (Some(dims), _, Some(propagator)) => propagator
                .check_positions(dims)
                .map_err(|(key, cause)| document.table("propagator").fault(key, cause)),
            _ => Ok(()),
        }
    }

    /// Holds the input against the lattice that a gauge file states.
    pub fn check_dims(&self, dims: [usize; 4]) -> Result<(), InputError> {
        let blame = |key| move |cause: String| Fault::of_key(key, cause).in_file(&self.name);
        if let Some(stated) = self.lattice.dims.filter(|stated| *stated != dims) {
            return Err(blame("lattice.dims")(format!("is {stated:?}, but the gauge file has {dims:?}")));
        }
        gauge::check_extents(dims).map_err(blame("gauge.files"))?;
        self.lattice.check_grid(dims).map_err(blame("lattice.grid"))?;
        // Beyond half of all 12 · volume modes, no room is left to search in.
        let most = 6 * dims.iter().product::<usize>();
        if let Some((key, count)) = self.mode_counts().find(|&(_, count)| count > most) {
            return Err(blame(key)(format!("is {count}, but the lattice {dims:?} allows at most {most}")));
        }
        let positions =
            self.propagator.as_ref().map_or(Ok(()), |propagator| propagator.check_positions(dims));
        positions
            .map_err(|(key, cause)| Fault::of_key(&format!("propagator.{key}"), cause).in_file(&self.name))
    }

    /// Every number of modes that is searched for, with its key.
    pub fn mode_counts(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let exact = self.sign.iter().flat_map(|sign| &sign.exact_modes).filter(|&&count| count > 0);
        let measured = self.modes.iter().map(|modes| ("modes.count", modes.count));
        exact.map(|&count| ("sign.exact_modes", count)).chain(measured)
    }

    pub fn smears_quarks(&self) -> bool {
        self.quark_smearing.as_ref().is_some_and(|smearing| smearing.steps != [0])
    }

    /// The resolved input, which is itself an input for the same run from any folder.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("paths were checked to be UTF-8")
    }
}

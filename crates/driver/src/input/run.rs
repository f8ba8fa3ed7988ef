//! The input of `klover run`, and the rules that tie its sections together.

use serde::Serialize;

use super::choices::{Form, SignKind};
use super::document::Document;
use super::error::{Checked, Fault, InputError, Origin};
use super::gauge::{self, Gauge, Lattice};
use super::sections::{
    Analysis, Checkpoint, Flow, OperatorSweep, Output, Present, Propagator, SmearingSweep, Solver, Violation,
};
use super::sign::SignSweep;
use super::value::distinct;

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
    pub violation: Option<Violation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub locality: Option<Present>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Present>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<Flow>,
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
        if table("modes").is_present() {
            return Err(table("modes").refuse("low modes and the index are not built yet"));
        }
        let mut notes = Vec::new();
        let operator = OperatorSweep::read(table("operator"))?;
        let sign = SignSweep::read_all(table("sign"), &mut notes)?;
        let overlap = sign.iter().any(|sign| sign.kind != SignKind::None);
        let smallest_rho = operator.rho.iter().copied().reduce(f64::min).filter(|_| overlap);
        let input = Self {
            lattice: Lattice::read(table("lattice"))?,
            gauge: Gauge::read(table("gauge"), document.folder(), &mut notes)?,
            smearing: table("smearing").if_present(SmearingSweep::read)?,
            operator,
            sign,
            solver: Solver::read(table("solver"))?,
            propagator: table("propagator").if_present(|table| Propagator::read(table, smallest_rho))?,
            violation: table("violation").if_present(Violation::read)?,
            locality: table("locality").is_present().then_some(Present {}),
            spectrum: table("spectrum").is_present().then_some(Present {}),
            flow: table("flow").if_present(Flow::read)?,
            checkpoint: Checkpoint::read(table("checkpoint"))?,
            output: Output::read(table("output"), document.folder())?,
            analysis: Analysis::read(table("analysis"))?,
            name: document.name().into(),
            notes: distinct(notes),
        };
        input.check_measurements(document, overlap)?;
        input.check_size()?;
        input.check_lattice(document, planning)?;
        Ok(input)
    }

    fn check_measurements(&self, document: &Document, overlap: bool) -> Checked<()> {
        let measurements = ["propagator", "violation", "locality", "spectrum", "flow"];
        if !measurements.into_iter().any(|name| document.table(name).is_present()) {
            let cause = "nothing to measure; add [propagator], [violation], [locality], [spectrum] or [flow]";
            return Err(Fault::new(&Origin::FILE, "", cause));
        }
        let multiply_up = self.sign.iter().any(|sign| sign.form.contains(&Form::MultiplyUp));
        for table in ["violation", "locality"].map(|name| document.table(name)) {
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
            self.propagator
                .as_ref()
                .map_or(1, |propagator| propagator.masses.len() * propagator.positions.len()),
        ];
        let results: f64 = lengths.iter().map(|&length| length as f64).product();
        if results > MAX_RESULTS {
            let cause =
                format!("the sweeps ask for {results} results on each field; the limit is {MAX_RESULTS}");
            return Err(Fault::new(&Origin::FILE, "", cause));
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
                .map_err(|cause| document.table("propagator").fault("positions", cause)),
            _ => Ok(()),
        }
    }

    /// Holds the input against the lattice that a gauge file states.
    pub fn check_dims(&self, dims: [usize; 4]) -> Result<(), InputError> {
        let blame = |key| move |cause: String| Fault::new(&Origin::FILE, key, cause).in_file(&self.name);
        if let Some(stated) = self.lattice.dims.filter(|stated| *stated != dims) {
            return Err(blame("lattice.dims")(format!("is {stated:?}, but the gauge file has {dims:?}")));
        }
        gauge::check_extents(dims).map_err(blame("gauge.files"))?;
        self.lattice.check_grid(dims).map_err(blame("lattice.grid"))?;
        let positions =
            self.propagator.as_ref().map_or(Ok(()), |propagator| propagator.check_positions(dims));
        positions.map_err(blame("propagator.positions"))
    }

    /// The resolved input, which is itself an input for the same run from any folder.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("paths were checked to be UTF-8")
    }
}

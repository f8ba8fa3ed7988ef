//! What a measurement is. Each has a module in `measurements/`; docs/architecture.md shows how to add one.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use klover_analysis::Measurements;
use klover_campaign::{
    Accuracy, Chosen, Criterion, EachSlice, Identity, NoResult, Parameters, Request, Roles, Values,
};
use klover_domain::{Coords, Layout};
use klover_input::{Checked, Section, Table};
use klover_overlap::{LOOSEST_SLICE_SOLVE, SLICE_TOLERANCE};

use crate::input::{self, RunInput, Solver};
use crate::needs::{Contents, Context, Demand, Planned, Probe};
use crate::results::found::Found;
use crate::setup::Setup;

/// What the scheduler builds for a measurement. It is made once for each of those that the input's sweeps name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Needs {
    /// The links as they were read.
    Links,
    /// A kernel, and a ρ.
    Kernel,
    /// An overlap operator that can be applied.
    Overlap,
    /// An overlap operator or the bare kernel.
    Operator,
    /// That, and its inverter.
    Inverter,
}

/// Which keys of `[solver]` decide how accurate a result is.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerances {
    None,
    /// That within the sign function.
    Inner,
    /// Those of a solve. The result has a dataset `residuals`, which is held against them.
    Solve,
}

/// A fault of the input on a certain lattice: a key of the measurement's section, and the cause.
pub type Misfit = (&'static str, String);

/// One kind of result. A value of this type is one task: all that tells one result from the others of its
/// [`Setup`] on a field.
pub trait Measurement: PartialEq + Sized + 'static {
    /// The section of the input that asks for it.
    type Keys: Section;

    /// The attribute `measurement`, the result's group, and the start of its file's name.
    const NAME: &'static str;
    const NEEDS: Needs;
    const TOLERANCES: Tolerances = Tolerances::None;
    /// Its parameters that say how much is stored. All others are part of its identity,
    const EXTENT: &'static [&'static str] = &[];
    /// unless klover chooses them on each field.
    const CHOSEN: &'static [Chosen] = &[];
    /// Its parameters, or whole sections, whose results the analysis treats together. Any other parameter keeps
    /// results apart, as the operator's do.
    const SAMPLING: &'static [&'static str] = &[];
    /// Whether its [fingerprint](Self::fingerprint) is taken from one site, and so differs on a translated field.
    const HAS_POSITION: bool = false;

    /// Holds its section, as it was typed, against the rest of the input.
    fn check(_typed: Table, _input: &RunInput) -> Checked<()> {
        Ok(())
    }

    /// Holds its keys against a lattice.
    fn check_lattice(_keys: &Self::Keys, _dims: Coords) -> Result<(), Misfit> {
        Ok(())
    }

    /// The tasks for each setup, in the order in which they are done. There may be a million: make them lazily.
    fn tasks<'a>(keys: &'a Self::Keys, input: &'a RunInput) -> impl Iterator<Item = Self> + 'a;

    /// The tasks that have `other` among their [ingredients](Self::ingredients). These are not among
    /// [`Self::tasks`]: each is done after the last of its ingredients.
    fn made_of(_keys: &Self::Keys, _other: &Task) -> Vec<Self> {
        Vec::new()
    }

    /// The tasks whose lattice data this one reads, in the order in which they are done.
    fn ingredients(&self, _setup: Setup) -> Vec<Task> {
        Vec::new()
    }

    /// A few words that tell this task from its neighbours, such as "m=0.1". File names have them, so they
    /// never change.
    fn words(&self) -> String {
        String::new()
    }

    /// Adds all that its result depends on, beside the setup and the solver.
    fn parameters(&self, values: &mut Values);

    /// Cuts its sweeps in an `input` down to this task. The result stores that input.
    fn narrow(&self, _keys: &mut Self::Keys, _input: &mut RunInput) {}

    /// Whether it uses the field's quark smearing.
    fn smears_quarks(&self) -> bool {
        false
    }

    fn demand(keys: &Self::Keys, planned: &Planned) -> Demand;

    fn contents(&self, layout: &Layout) -> Contents;

    /// The seconds that it is likely to take on one core, if that can be told.
    fn seconds(&self, _probe: &Probe) -> Option<f64> {
        None
    }

    /// Computes the result, and ends in [`Context::finish`]. Collective.
    fn compute(&self, context: &mut Context) -> Result<(), NoResult>;

    /// Equal for stored results that repeat each other, of which `analyze` and `export` take the best.
    fn quantity(parameters: &Parameters) -> Identity {
        parameters.identity.clone()
    }

    /// What a stored result lacks to be of any use, if anything.
    fn lacks(_found: &Found) -> Option<&'static str> {
        None
    }

    /// A few positive numbers of a stored result that depend on the links and on no noise, by which the analysis
    /// tells a rounded copy of a field from another field. NaN for any that is not accurate.
    fn fingerprint(_found: &Found) -> Vec<f64> {
        Vec::new()
    }

    /// Gives a stored result to the analysis.
    fn read_back(_found: &Found, _analysis: &mut Measurements) {}
}

/// What makes one result on a field: a task of any measurement, and its setup.
#[derive(Clone)]
pub struct Task {
    pub setup: Setup,
    pub needs: Needs,
    name: &'static str,
    tolerances: Tolerances,
    own: Rc<dyn AnyMeasurement>,
}

impl Task {
    pub fn new<M: Measurement>(setup: Setup, own: M) -> Self {
        Self { setup, needs: M::NEEDS, name: M::NAME, tolerances: M::TOLERANCES, own: Rc::new(own) }
    }

    /// Its own part, if it is a task of `M`.
    pub fn of<M: Measurement>(&self) -> Option<&M> {
        (&*self.own as &dyn Any).downcast_ref()
    }

    pub fn request(&self, solver: &Solver, roles: &Roles, dims: Coords) -> Request {
        let mut values = self.setup.parameters(dims);
        self.own.parameters(&mut values);
        let parameters = Parameters { accuracy: self.accuracy(solver), ..Parameters::new(values, roles) };
        Request { measurement: self.name, words: self.to_string(), parameters }
    }

    fn accuracy(&self, solver: &Solver) -> Accuracy {
        let inner_tolerance = solver.inner_tolerance.filter(|_| self.setup.is_overlap());
        let criterion = match solver.criterion {
            input::Criterion::True => Criterion::True,
            input::Criterion::Normal => Criterion::Normal,
        };
        match self.tolerances {
            Tolerances::None => Accuracy::default(),
            Tolerances::Inner => Accuracy { inner_tolerance, ..Accuracy::default() },
            Tolerances::Solve => Accuracy {
                method: Some(solver.method.to_string()),
                tolerance: Some(solver.tolerance),
                criterion: Some(criterion),
                inner_tolerance,
                each_slice: (solver.method == input::Method::Auto)
                    .then_some(EachSlice { error: SLICE_TOLERANCE, loosest_tolerance: LOOSEST_SLICE_SOLVE }),
            },
        }
    }

    pub fn ingredients(&self) -> Vec<Self> {
        self.own.ingredients(self.setup)
    }

    pub fn smears_quarks(&self) -> bool {
        self.own.smears_quarks()
    }

    pub fn contents(&self, layout: &Layout) -> Contents {
        self.own.contents(layout)
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn seconds(&self, probe: &Probe) -> Option<f64> {
        self.own.seconds(probe)
    }

    /// Adds its sections of the `whole` input to a `narrow` one, and those of its ingredients.
    pub fn ask_in(&self, narrow: &mut RunInput, whole: &RunInput) {
        self.ingredients().iter().for_each(|ingredient| ingredient.ask_in(narrow, whole));
        self.own.ask_in(narrow, whole);
    }

    pub fn compute(&self, context: &mut Context) -> Result<(), NoResult> {
        self.own.compute(context)
    }
}

impl PartialEq for Task {
    fn eq(&self, other: &Self) -> bool {
        self.setup == other.setup && self.own.equals(&*other.own)
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.own.words();
        write!(f, "{}{}{}{words}", self.name, self.setup, if words.is_empty() { "" } else { " " })
    }
}

/// The methods of a [`Measurement`] without its type.
trait AnyMeasurement: Any {
    fn equals(&self, other: &dyn Any) -> bool;
    fn ingredients(&self, setup: Setup) -> Vec<Task>;
    fn words(&self) -> String;
    fn parameters(&self, values: &mut Values);
    fn ask_in(&self, narrow: &mut RunInput, whole: &RunInput);
    fn smears_quarks(&self) -> bool;
    fn contents(&self, layout: &Layout) -> Contents;
    fn seconds(&self, probe: &Probe) -> Option<f64>;
    fn compute(&self, context: &mut Context) -> Result<(), NoResult>;
}

impl<M: Measurement> AnyMeasurement for M {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn ingredients(&self, setup: Setup) -> Vec<Task> {
        Measurement::ingredients(self, setup)
    }

    fn words(&self) -> String {
        Measurement::words(self)
    }

    fn parameters(&self, values: &mut Values) {
        Measurement::parameters(self, values)
    }

    fn ask_in(&self, narrow: &mut RunInput, whole: &RunInput) {
        let mut keys = whole.measurements.get::<M::Keys>().expect("the input asked for the task").clone();
        self.narrow(&mut keys, narrow);
        narrow.measurements.insert(keys);
    }

    fn smears_quarks(&self) -> bool {
        Measurement::smears_quarks(self)
    }

    fn contents(&self, layout: &Layout) -> Contents {
        Measurement::contents(self, layout)
    }

    fn seconds(&self, probe: &Probe) -> Option<f64> {
        Measurement::seconds(self, probe)
    }

    fn compute(&self, context: &mut Context) -> Result<(), NoResult> {
        Measurement::compute(self, context)
    }
}

//! A [`Measurement`] as a value, so that the registry can list them.

use klover_analysis::Measurements;
use klover_campaign::{Chosen, Identity, Parameters};
use klover_domain::Coords;
use klover_input::{Checked, Declaration, Document, Section, Table};

use crate::input::RunInput;
use crate::measurement::{Measurement, Misfit, Needs, Task};
use crate::needs::{Demand, Planned};
use crate::results::found::Found;
use crate::setup::Setup;

pub type Tasks<'a> = Box<dyn Iterator<Item = Task> + 'a>;

/// Each field is the item of [`Measurement`] that has its name. Those that take an input need the section there.
pub struct Kind {
    pub name: &'static str,
    pub needs: Needs,
    pub extent: &'static [&'static str],
    pub chosen: &'static [Chosen],
    pub sampling: &'static [&'static str],
    pub has_position: bool,
    /// The name of its section.
    pub section: &'static str,
    pub declaration: fn() -> Declaration,
    /// Adds its section to the input, if the document has it.
    pub read: fn(&Document, &mut RunInput) -> Checked<()>,
    pub check: fn(Table, &RunInput) -> Checked<()>,
    pub check_lattice: fn(&RunInput, Coords) -> Result<(), Misfit>,
    pub tasks: fn(&RunInput, Setup) -> Tasks<'_>,
    pub made_of: fn(&RunInput, &Task) -> Vec<Task>,
    pub demand: fn(&Planned) -> Demand,
    pub quantity: fn(&Parameters) -> Identity,
    pub lacks: fn(&Found) -> Option<&'static str>,
    pub fingerprint: fn(&Found) -> Vec<f64>,
    pub read_back: fn(&Found, &mut Measurements),
}

impl Kind {
    pub const fn of<M: Measurement>() -> Self {
        Self {
            name: M::NAME,
            needs: M::NEEDS,
            extent: M::EXTENT,
            chosen: M::CHOSEN,
            sampling: M::SAMPLING,
            has_position: M::HAS_POSITION,
            section: M::Keys::NAME,
            declaration: M::Keys::declaration,
            read: |document, input| {
                document.section::<M::Keys>()?.into_iter().for_each(|keys| input.measurements.insert(keys));
                Ok(())
            },
            check: M::check,
            check_lattice: |input, dims| M::check_lattice(keys::<M>(input), dims),
            tasks: |input, setup| {
                Box::new(M::tasks(keys::<M>(input), input).map(move |own| Task::new(setup, own)))
            },
            made_of: |input, other| {
                M::made_of(keys::<M>(input), other)
                    .into_iter()
                    .map(|own| Task::new(other.setup, own))
                    .collect()
            },
            demand: |planned| M::demand(keys::<M>(planned.input), planned),
            quantity: M::quantity,
            lacks: M::lacks,
            fingerprint: M::fingerprint,
            read_back: M::read_back,
        }
    }
}

fn keys<M: Measurement>(input: &RunInput) -> &M::Keys {
    input.measurements.get().expect("the input has the measurement's section")
}

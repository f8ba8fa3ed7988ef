//! The sources that an input asks for on each field.

use std::fmt;

use klover_physics::Draws;

use crate::input::{Propagator, RunInput};

/// Where a source is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Site {
    Given([usize; 4]),
    /// The field's random position with this number.
    Drawn(usize),
}

/// The twelve right-hand sides of one propagator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    pub site: Site,
    /// The number of its Z4 noise. A point has none.
    pub hit: Option<usize>,
    /// Of the quark smearing.
    pub steps: usize,
}

impl Source {
    pub fn all(input: &RunInput, wanted: &Propagator) -> Vec<Self> {
        let drawn = (0..wanted.random_positions.unwrap_or(0)).map(Site::Drawn);
        let hits = wanted.hits.map_or(vec![None], |hits| (0..hits).map(Some).collect());
        let steps = input.quark_smearing.as_ref().map_or(&[0][..], |smearing| &smearing.steps);
        let mut sources = Vec::new();
        for site in wanted.positions.iter().copied().map(Site::Given).chain(drawn) {
            for &hit in &hits {
                sources.extend(steps.iter().map(|&steps| Self { site, hit, steps }));
            }
        }
        sources
    }

    /// On the field with this checksum.
    pub fn position(&self, wanted: &Propagator, checksum: &str, dims: [usize; 4]) -> [usize; 4] {
        match self.site {
            Site::Given(position) => position,
            Site::Drawn(number) => wanted.draws(checksum).position(wanted.drawn_from(dims), number),
        }
    }
}

impl Propagator {
    /// The random numbers of the field with this checksum, for an input that uses any.
    pub fn draws(&self, checksum: &str) -> Draws {
        let checksum = u128::from_str_radix(checksum, 16).expect("a checksum has 32 hexadecimal digits");
        Draws { seed: self.seed.expect("random sources have a seed"), checksum }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.site {
            Site::Given([x, y, z, t]) => write!(f, "at={x},{y},{z},{t}")?,
            Site::Drawn(number) => write!(f, "random={number}")?,
        }
        if let Some(hit) = self.hit {
            write!(f, " z4 hit={hit}")?;
        }
        if self.steps > 0 {
            write!(f, " gaussian={}", self.steps)?;
        }
        Ok(())
    }
}

//! What defines a chain, and so must never change within one directory.

use std::path::Path;

use klover_campaign::{Error, Result};
use klover_formats::gauge::Format;
use serde::{Deserialize, Serialize};

use crate::input::GenerateInput;

/// Raised whenever a change to the updates would give other links for the same input.
const ALGORITHM: u32 = 1;

/// Everything that the configuration files depend on. How many there are is no part of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Recipe {
    algorithm: u32,
    pub dims: [usize; 4],
    pub beta: f64,
    pub seed: u64,
    pub thermalization: u64,
    pub separation: u64,
    pub overrelaxation: u64,
    format: String,
}

impl Recipe {
    pub fn of(input: &GenerateInput) -> Self {
        let generate = &input.generate;
        Self {
            algorithm: ALGORITHM,
            dims: input.dims(),
            beta: generate.beta,
            seed: generate.seed,
            thermalization: generate.thermalization as u64,
            separation: generate.separation as u64,
            overrelaxation: generate.overrelaxation as u64,
            format: generate.format.name().into(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a recipe is plain data")
    }

    /// A recipe that was read from a file need not have one.
    pub fn has_known_format(&self) -> bool {
        self.format.parse::<Format>().is_ok()
    }

    pub fn format(&self) -> Format {
        self.format.parse().expect("the input names a gauge format")
    }

    /// Whether the files keep every bit of the links, so that the chain can go on from any of them.
    pub fn is_lossless(&self) -> bool {
        self.format() != Format::Raw32
    }

    pub fn sweeps_per_update(&self) -> u64 {
        1 + self.overrelaxation
    }

    /// The updates from the start to a configuration. They are numbered from 1.
    pub fn updates_to(&self, number: usize) -> u64 {
        self.thermalization + number as u64 * self.separation
    }

    /// The sweeps of both kinds from the start to a configuration.
    pub fn sweeps_to(&self, number: usize) -> u64 {
        self.updates_to(number) * self.sweeps_per_update()
    }

    /// Refuses to continue what the file at `path` says was made with `stored`, unless that is this recipe.
    pub fn require_same(&self, stored: &Self, path: &Path) -> Result<()> {
        let pairs = stored.keys().into_iter().zip(self.keys());
        let changes: Vec<_> = pairs
            .filter(|(then, now)| then != now)
            .map(|((key, then), (_, now))| format!("{key} = {then}, not {now}"))
            .collect();
        if changes.is_empty() {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "{}: this directory holds a chain with {}; chains are never mixed, so choose another with --output",
            path.display(),
            changes.join(", and ")
        )))
    }

    fn keys(&self) -> [(&'static str, String); 8] {
        [
            ("klover's update algorithm", self.algorithm.to_string()),
            ("lattice.dims", format!("{:?}", self.dims)),
            ("generate.beta", format!("{:?}", self.beta)),
            ("generate.seed", self.seed.to_string()),
            ("generate.thermalization", self.thermalization.to_string()),
            ("generate.separation", self.separation.to_string()),
            ("generate.overrelaxation", self.overrelaxation.to_string()),
            ("generate.format", self.format.clone()),
        ]
    }
}

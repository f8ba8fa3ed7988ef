//! The crate through its public interface, on files in temporary folders.

mod blocks_and_text;
mod damage;
mod foreign;
mod full_disk;
mod gauge_faults;
mod gauge_round_trips;
mod other_tools;
mod quirks;
mod records;

use std::path::PathBuf;
use std::sync::Arc;

use klover_domain::{Coords, Domain, Workers, on_ranks};
use klover_fields::Links;
use klover_formats::gauge::{self, Configuration, Format, Options};
use klover_formats::{Publish, Result};
use proptest::test_runner::{Config, RngSeed};

/// No two neighbouring extents are equal, so that exchanged axes show.
const DIMS: Coords = [2, 4, 6, 4];

/// Grids that divide every direction, and leave local extents of 1 and of 3.
const GRIDS: [Coords; 4] = [[1, 1, 1, 1], [2, 1, 2, 1], [1, 2, 1, 4], [2, 2, 2, 2]];

fn on_grid<R: Send>(grid: Coords, job: impl Fn(&Arc<Domain>) -> R + Sync) -> Vec<R> {
    on_ranks(
        grid.iter().product(),
        |comm| job(&Domain::new(DIMS, Some(grid), comm, Workers::new(1)).unwrap()),
    )
}

fn solo() -> Arc<Domain> {
    Domain::solo(DIMS).unwrap()
}

fn field(domain: &Arc<Domain>) -> Links {
    Links::rough(domain, 7, 0.3)
}

fn writable() -> impl Iterator<Item = Format> {
    Format::ALL.into_iter().filter(|format| format.is_writable())
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A file's name in a folder that lives as long as this.
struct Scratch {
    folder: tempfile::TempDir,
    path: PathBuf,
}

impl Scratch {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { path: folder.path().join("file"), folder }
    }

    fn with(bytes: &[u8]) -> Self {
        let scratch = Self::new();
        std::fs::write(&scratch.path, bytes).unwrap();
        scratch
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap()
    }
}

fn written(links: &Links, format: Format) -> Vec<u8> {
    let scratch = Scratch::new();
    gauge::write(links, &scratch.path, format, Publish::New, "").unwrap();
    scratch.bytes()
}

fn read_with(bytes: &[u8], options: Options) -> Result<Configuration> {
    gauge::read(&solo(), &Scratch::with(bytes).path, &options)
}

fn read(bytes: &[u8]) -> Configuration {
    read_with(bytes, Options::default()).unwrap()
}

const LENIENT: Options = Options { format: None, dims: None, ignore_checksum: true };

/// Asserts that four ranks refuse a file alike, as one does, with all these words.
#[track_caller]
fn assert_refused(bytes: &[u8], words: &[&str]) {
    let scratch = Scratch::with(bytes);
    let refusal = |domain: &Arc<Domain>| gauge::read(domain, &scratch.path, &Options::default()).err();
    let error = refusal(&solo()).expect("the file is refused");
    assert!(words.iter().all(|word| error.cause.contains(word)), "{error}");
    assert!(on_grid(GRIDS[1], refusal).iter().all(|other| other.as_ref() == Some(&error)));
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).expect("the text is there");
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

/// The largest difference between two fields' links.
fn distance(a: &Links, b: &Links) -> f64 {
    let pairs = a.own().as_flattened().iter().zip(b.own().as_flattened());
    pairs.map(|(&a, &b)| (a - b).norm()).max_by(f64::total_cmp).unwrap()
}

//! A gauge file's path as numbers and the text between them, and what that text says of each number.

use std::cmp::Reverse;
use std::collections::HashMap;

/// Endings that name a format, and so neither a replica nor a configuration.
const FORMATS: [&str; 14] = [
    "bin", "dat", "h5", "hdf5", "ildg", "lime", "milc", "nersc", "openqcd", "oqcd", "raw", "raw32", "raw64",
    "scidac",
];
/// Words that stand before the number of a configuration.
const CONFIGURATION_WORDS: [&str; 12] =
    ["cfg", "cnfg", "conf", "config", "configuration", "lat", "n", "no", "nr", "sweep", "traj", "trajectory"];
/// Words that stand before the number of a replica.
const REPLICA_WORDS: [&str; 8] = ["chain", "r", "rep", "repl", "replica", "run", "seed", "stream"];
/// Words that stand before a coupling or a mass, which may have decimals.
const COUPLING_WORDS: [&str; 3] = ["beta", "kappa", "mass"];
/// The same, if the digits follow at once: in `l2448f21b.100` the `b` is a replica.
const COUPLING_LETTERS: [&str; 6] = ["b", "k", "m", "ml", "ms", "mu"];
/// Likewise for extents, flavours, the decimals of `b5p7` and formats.
const SIZE_LETTERS: [&str; 10] = ["f", "h", "l", "nf", "ns", "nt", "p", "raw", "t", "x"];
/// Words by which a file or folder says that it holds a copy.
const COPY_WORDS: [&str; 7] = ["copies", "copy", "f32", "float", "raw32", "single", "sp"];
const SEPARATORS: [char; 5] = ['.', '_', '-', '=', '/'];

/// What a number is, going by the word before it. The later ones are likelier to count configurations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Replica,
    /// Such as β or an extent.
    Parameter,
    Unnamed,
    Configuration,
}

pub(crate) struct FileName<'a> {
    /// What stands before, between and after the numbers.
    pub(super) texts: Vec<&'a str>,
    /// The runs of digits.
    pub(super) numbers: Vec<&'a str>,
    /// The path without `ending`.
    pub(super) stem: &'a str,
    /// Such as ".lime", or nothing.
    pub(super) ending: &'a str,
}

impl<'a> FileName<'a> {
    pub(crate) fn new(path: &'a str) -> Self {
        let mut stem = path;
        while let Some((start, _)) = stem.rsplit_once('.').filter(|(_, ending)| is_among(ending, &FORMATS)) {
            stem = start;
        }
        let mut name = Self { texts: Vec::new(), numbers: Vec::new(), stem, ending: &path[stem.len()..] };
        let mut rest = stem;
        while let Some(start) = rest.bytes().position(|byte| byte.is_ascii_digit()) {
            let end = start + rest[start..].bytes().take_while(u8::is_ascii_digit).count();
            name.texts.push(&rest[..start]);
            name.numbers.push(&rest[start..end]);
            rest = &rest[end..];
        }
        name.texts.push(rest);
        name
    }

    pub(crate) fn last_number(&self) -> Option<u64> {
        self.numbers.last()?.parse().ok()
    }

    /// The role of the number at `index`.
    pub(super) fn role(&self, index: usize) -> Role {
        let (word, adjacent) = self.word_before(index);
        let is_last = index + 1 == self.numbers.len();
        let after = self.texts[index + 1];
        // In `conf.1.2` the word may belong to either number.
        let shares_its_word = !is_last && after.chars().all(|c| c != '/' && SEPARATORS.contains(&c));
        let is_decimals = index > 0
            && self.texts[index] == "."
            && self.numbers[index - 1].len() == 1
            && self.is_coupling(index - 1);
        let is_size = (adjacent && is_among(word, &SIZE_LETTERS)) || (after == "x" && !is_last);
        if is_among(word, &REPLICA_WORDS) {
            Role::Replica
        } else if self.is_coupling(index) || is_decimals || is_size {
            Role::Parameter
        } else if is_among(word, &CONFIGURATION_WORDS) && !shares_its_word {
            Role::Configuration
        } else {
            Role::Unnamed
        }
    }

    fn is_coupling(&self, index: usize) -> bool {
        let (word, adjacent) = self.word_before(index);
        is_among(word, &COUPLING_WORDS) || (adjacent && is_among(word, &COUPLING_LETTERS))
    }

    /// The letters before a number, and whether it follows them with no separator.
    fn word_before(&self, index: usize) -> (&str, bool) {
        let text = self.texts[index].trim_end_matches(SEPARATORS);
        let start = text.trim_end_matches(char::is_alphabetic).len();
        (&text[start..], text.len() == self.texts[index].len())
    }

    /// The stem with a `*` for each number whose index is in `blanks`.
    pub(super) fn template(&self, blanks: &[usize]) -> String {
        let mut template = String::from(self.texts[0]);
        for (index, number) in self.numbers.iter().enumerate() {
            template += if blanks.contains(&index) { "*" } else { number };
            template += self.texts[index + 1];
        }
        template
    }
}

fn is_among(word: &str, words: &[&str]) -> bool {
    words.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// The indices of `files`, from the likeliest original to the likeliest copy: first those that do not call
/// themselves a copy, and among them those of the longest series. Ties keep their order.
pub(crate) fn best_first(files: &[&str]) -> Vec<usize> {
    let names: Vec<_> = files.iter().map(|file| FileName::new(file)).collect();
    let mut lengths = HashMap::new();
    names.iter().for_each(|name| *lengths.entry((&name.texts, name.ending)).or_insert(0) += 1);
    let mut order = Vec::from_iter(0..files.len());
    order.sort_by_cached_key(|&index| {
        let copy_words = files[index].split(SEPARATORS).filter(|word| is_among(word, &COPY_WORDS)).count();
        (copy_words, Reverse(lengths[&(&names[index].texts, names[index].ending)]))
    });
    order
}

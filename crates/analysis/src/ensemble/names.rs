//! Finds each file's replica and configuration number from the names of all files of an ensemble.
//!
//! Paths that differ only in their numbers form a series. One of its numbers counts the configurations, and
//! whatever else tells two paths apart tells their replicas apart.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::file_name::{FileName, Role};

/// With fewer files neither their order nor their replicas change an error.
const FEWEST_IN_DOUBT: usize = 3;
/// A number with this many values, and over twice as many as another, counts configurations and not replicas.
const MANY_VALUES: usize = 8;
/// A number that looks like a parameter is taken for none if it has this many values within an ensemble.
const TOO_MANY_FOR_A_PARAMETER: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Position {
    pub replica: String,
    pub number: Option<u64>,
}

/// Why names can be read in several ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ambiguity {
    /// Either of two numbers could count the configurations.
    TwoNumbers,
    /// The files form no numbered series, and are taken for one chain in the order of their names.
    NoSeries,
    /// Each replica's numbers start after another's end, so they could be pieces of one chain.
    Pieces,
}

pub(super) struct Reading {
    /// For each file.
    pub positions: Vec<Position>,
    pub ambiguity: Option<Ambiguity>,
}

impl Reading {
    /// One chain without numbers.
    pub(super) fn in_given_order(files: usize) -> Self {
        Self { positions: vec![Position::default(); files], ambiguity: None }
    }

    pub(super) fn of(files: &[&str]) -> Self {
        let folder = common_folder(files);
        let names: Vec<_> = files.iter().map(|file| FileName::new(&file[folder..])).collect();
        let mut all_series: HashMap<_, Vec<_>> = HashMap::new();
        names.iter().enumerate().for_each(|(i, name)| all_series.entry(&name.texts).or_default().push(i));
        // A chain may change its format. But different fields that only their endings tell apart are two chains.
        let distinct_stems = names.iter().map(|name| name.stem).collect::<HashSet<_>>().len();
        let endings_count = distinct_stems < files.iter().collect::<HashSet<_>>().len();

        let mut reading = Self::in_given_order(files.len());
        for members in all_series.into_values() {
            let series = Series::new(members.iter().map(|&i| &names[i]).collect());
            let counter = series.counter();
            let blanks = counter.map_or(Vec::new(), |counter| series.moving_with(counter));
            if counter.is_some_and(|counter| series.has_rival(counter, &blanks)) {
                reading.ambiguity = Some(Ambiguity::TwoNumbers);
            }
            for i in members {
                let name = &names[i];
                reading.positions[i] = Position {
                    replica: name.template(&blanks) + if endings_count { name.ending } else { "" },
                    number: counter.and_then(|counter| name.numbers[counter].parse().ok()),
                };
            }
        }
        if reading.has_no_series() {
            reading = Self { ambiguity: Some(Ambiguity::NoSeries), ..Self::in_given_order(files.len()) };
        } else if reading.ambiguity.is_none() && reading.could_be_one_chain() {
            reading.ambiguity = Some(Ambiguity::Pieces);
        }
        reading.ambiguity.take_if(|_| files.len() < FEWEST_IN_DOUBT);
        reading.shorten_replicas();
        reading
    }

    fn numbers_by_replica(&self) -> BTreeMap<&str, Vec<Option<u64>>> {
        let mut replicas: BTreeMap<_, Vec<_>> = BTreeMap::new();
        self.positions.iter().for_each(|p| replicas.entry(p.replica.as_str()).or_default().push(p.number));
        replicas
    }

    /// Whether most files stand alone, other than as the same configuration of many replicas.
    fn has_no_series(&self) -> bool {
        let files = self.positions.len();
        let alone = self.numbers_by_replica().values().filter(|numbers| numbers.len() == 1).count();
        let first = self.positions[0].number;
        if self.positions.iter().all(|position| position.number == first) {
            return first.is_none();
        }
        files > FEWEST_IN_DOUBT && 2 * alone > files
    }

    fn could_be_one_chain(&self) -> bool {
        let span = |numbers: Vec<Option<u64>>| (numbers.iter().min().copied(), numbers.iter().max().copied());
        let mut spans: Vec<_> = self.numbers_by_replica().into_values().map(span).collect();
        spans.sort_unstable();
        spans.len() > 1 && spans.windows(2).all(|pair| pair[0].1 < pair[1].0)
    }

    /// Drops the words that all replicas' templates start or end with: `run1n*` and `run2n*` become `run1`
    /// and `run2`.
    fn shorten_replicas(&mut self) {
        let templates: Vec<_> = self.numbers_by_replica().into_keys().map(String::from).collect();
        let words: Vec<_> = templates.iter().map(|template| words(template)).collect();
        let first = &words[0];
        let shortest = words.iter().map(Vec::len).min().unwrap_or(0);
        let mut start = (0..shortest).take_while(|&i| words.iter().all(|w| w[i] == first[i])).count();
        let same_from_end = |&i: &usize| words.iter().all(|w| w[w.len() - i] == first[first.len() - i]);
        let end = (1..=shortest - start).take_while(same_from_end).count();
        let is_number = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit());
        if start > 0
            && first.get(start).is_some_and(is_number)
            && first[start - 1].starts_with(char::is_alphabetic)
        {
            start -= 1;
        }
        let mut short: Vec<_> = words.iter().map(|w| w[start..w.len() - end].concat()).collect();
        if short.len() > 1 && short.iter().any(String::is_empty) {
            short.clone_from(&templates);
        }
        let short: HashMap<_, _> = templates.iter().zip(short).collect();
        self.positions.iter_mut().for_each(|position| position.replica = short[&position.replica].clone());
    }
}

/// Runs of letters, runs of digits, and each other character.
fn words(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let rest = match first {
            '0'..='9' => text.trim_start_matches(|c: char| c.is_ascii_digit()),
            _ if first.is_alphabetic() => text.trim_start_matches(char::is_alphabetic),
            _ => &text[first.len_utf8()..],
        };
        words.push(&text[..text.len() - rest.len()]);
        text = rest;
    }
    words
}

/// The length of the folder that holds all `files`, with its last slash.
fn common_folder(files: &[&str]) -> usize {
    let shared = |file: &&str| file.bytes().zip(files[0].bytes()).take_while(|(a, b)| a == b).count();
    let length = files.iter().map(shared).min().unwrap_or(0);
    files[0].as_bytes()[..length].iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1)
}

/// Names that differ only in their numbers, which are known by their index from the left.
struct Series<'a> {
    names: Vec<&'a FileName<'a>>,
    roles: Vec<Role>,
    /// How many values each number takes.
    values: Vec<usize>,
}

impl<'a> Series<'a> {
    fn new(names: Vec<&'a FileName<'a>>) -> Self {
        let indices = 0..names[0].numbers.len();
        let values =
            |index: usize| names.iter().map(|name| name.numbers[index]).collect::<HashSet<_>>().len();
        let roles = indices.clone().map(|index| names[0].role(index)).collect();
        Self { roles, values: indices.map(values).collect(), names }
    }

    /// The number that most likely counts the configurations.
    fn counter(&self) -> Option<usize> {
        let likelihood = |index: usize| match (self.roles[index], self.values[index]) {
            (Role::Configuration, 2..) => 7,
            (Role::Unnamed, 2..) => 6,
            (Role::Parameter, TOO_MANY_FOR_A_PARAMETER..) => 5,
            (Role::Configuration, _) => 4,
            (Role::Replica, 2..) => 3,
            (Role::Unnamed, _) => 2,
            (Role::Parameter, _) => 1,
            (Role::Replica, _) => 0,
        };
        (0..self.roles.len()).max_by_key(|&index| (likelihood(index), self.values[index], index))
    }

    /// `counter`, and the numbers that change with each configuration too, as in `cfg100/conf.100`.
    fn moving_with(&self, counter: usize) -> Vec<usize> {
        let mut moving = Vec::new();
        let distinct_without = |blanks: &[usize]| {
            self.names.iter().map(|name| name.template(blanks)).collect::<HashSet<_>>().len()
        };
        for index in (0..self.roles.len()).filter(|&index| index != counter && self.values[index] > 1) {
            let is_equal = self.names.iter().all(|name| name.numbers[index] == name.numbers[counter]);
            let changes_as_often = 4 * self.values[index] >= 3 * self.values[counter];
            if is_equal || (changes_as_often && self.roles[index] != Role::Replica) {
                moving.push(index);
                if distinct_without(&moving) < distinct_without(&[]) {
                    moving.pop();
                }
            }
        }
        moving.push(counter);
        moving
    }

    /// Whether another number could as well count the configurations, and would give other chains.
    fn has_rival(&self, counter: usize, moving: &[usize]) -> bool {
        let outnumbers =
            |a: usize, b: usize| self.values[a] >= MANY_VALUES && self.values[a] > 2 * self.values[b];
        (0..self.roles.len()).filter(|&other| other != counter && self.values[other] > 1).any(|other| match (
            self.roles[counter],
            self.roles[other],
        ) {
            (Role::Configuration, Role::Replica) => false,
            (own, its) if own > its => outnumbers(other, counter),
            _ if moving.contains(&other) => !self.ascend_together(counter, other),
            _ => !outnumbers(counter, other),
        })
    }

    fn ascend_together(&self, a: usize, b: usize) -> bool {
        let pair = |name: &&FileName| [a, b].map(|index| name.numbers[index].parse::<u64>().ok());
        let mut pairs: Vec<_> = self.names.iter().map(pair).collect();
        pairs.sort_unstable();
        pairs.is_sorted_by_key(|[_, second]| second)
    }
}

//! Which configurations belong to one ensemble.
//!
//! A gauge file does not say which ensemble it is from, so this is inferred. Configurations are pooled if
//! they have the same lattice, a common origin, and plaquettes that one ensemble could have produced.

use std::collections::{BTreeMap, BTreeSet};

use crate::Configuration;
use crate::statistics::mean;
use crate::text::natural_order;

/// The plaquette's scatter times √V, at most. Its variance is (dP/dβ)/6V, and with the Wilson action the
/// slope dP/dβ peaks at about 0.25.
const SCATTER: f64 = 0.2;

#[derive(Clone, Debug)]
pub(crate) struct Ensemble {
    /// Short, and different from the other ensembles'.
    pub name: String,
    /// In the natural order of their files, each once.
    pub configurations: Vec<Configuration>,
}

impl Ensemble {
    pub(crate) fn dims(&self) -> [usize; 4] {
        self.configurations[0].dims
    }

    /// Such as "24x24x24x48".
    pub(crate) fn lattice(&self) -> String {
        self.dims().map(|extent| extent.to_string()).join("x")
    }

    pub(crate) fn origins(&self) -> BTreeSet<&str> {
        self.configurations.iter().map(|c| c.origin.as_str()).collect()
    }

    pub(crate) fn plaquettes(&self) -> Vec<f64> {
        self.configurations.iter().map(|c| c.plaquette).collect()
    }

    /// The file of a configuration, without its folder if all share that.
    pub(crate) fn file(&self, place: usize) -> String {
        let Configuration { file, origin, .. } = &self.configurations[place];
        let short = file.strip_prefix(origin.as_str()).and_then(|rest| rest.strip_prefix('/'));
        short.filter(|_| self.configurations.iter().all(|c| c.origin == *origin)).unwrap_or(file).into()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ensembles {
    pub list: Vec<Ensemble>,
    places: BTreeMap<([usize; 4], String), (usize, usize)>,
}

impl Ensembles {
    /// Sorts `seen`, which may have repeats. With `pool`, only the lattice tells ensembles apart.
    pub(crate) fn new<'a>(seen: impl Iterator<Item = &'a Configuration>, pool: bool) -> Self {
        let mut seen: Vec<_> = seen.collect();
        let in_chain_order = |a: &&Configuration, b: &&Configuration| {
            a.dims.cmp(&b.dims).then_with(|| natural_order(&a.file, &b.file))
        };
        seen.sort_by(in_chain_order);
        seen.dedup();
        let mut list = Vec::new();
        for lattice in seen.chunk_by(|a, b| a.dims == b.dims) {
            for mut related in if pool { vec![lattice.to_vec()] } else { by_origin(lattice) } {
                related.sort_by(in_chain_order);
                let mut checksums = BTreeSet::new();
                related.retain(|c| checksums.insert(&c.checksum));
                for mut members in if pool { vec![related] } else { by_plaquette(related) } {
                    members.sort_by(in_chain_order);
                    let configurations = members.into_iter().cloned().collect();
                    list.push(Ensemble { name: String::new(), configurations });
                }
            }
        }
        name(&mut list);
        let mut places = BTreeMap::new();
        for (e, ensemble) in list.iter().enumerate() {
            let members = ensemble.configurations.iter().enumerate();
            places.extend(members.map(|(place, c)| ((c.dims, c.checksum.clone()), (e, place))));
        }
        Self { list, places }
    }

    /// The ensemble of a configuration that was seen, and its place in that chain.
    pub(crate) fn place(&self, configuration: &Configuration) -> (usize, usize) {
        self.places[&(configuration.dims, configuration.checksum.clone())]
    }
}

/// Origins are joined by a configuration that they share, or by an input that names files from both.
fn by_origin<'a>(seen: &[&'a Configuration]) -> Vec<Vec<&'a Configuration>> {
    let mut groups: Vec<(BTreeSet<(&str, &String)>, Vec<_>)> = Vec::new();
    for &c in seen {
        let mut ties = vec![("origin", &c.origin), ("checksum", &c.checksum)];
        ties.extend(c.named_by.iter().map(|list| ("list", list)));
        let mut tied = groups.extract_if(.., |(others, _)| ties.iter().any(|tie| others.contains(tie)));
        let mut group = tied.next().unwrap_or_default();
        for (others, members) in tied {
            group.0.extend(others);
            group.1.extend(members);
        }
        group.0.extend(ties);
        group.1.push(c);
        groups.push(group);
    }
    groups.sort_by(|a, b| natural_order(&a.1[0].origin, &b.1[0].origin));
    groups.into_iter().map(|(_, members)| members).collect()
}

/// Splits at gaps of 6σ between plaquettes, and between series of files whose means disagree.
///
/// Means tell ensembles apart that overlap. They must differ by 4 errors and also by 2.5σ, since
/// autocorrelation can make the errors of two streams of one ensemble look too small.
fn by_plaquette(mut related: Vec<&Configuration>) -> Vec<Vec<&Configuration>> {
    let sigma = SCATTER / related[0].dims.iter().map(|&extent| extent as f64).product::<f64>().sqrt();
    let centre = |members: &[&Configuration]| mean(members.iter().map(|c| c.plaquette));
    related.sort_by(|a, b| a.plaquette.total_cmp(&b.plaquette));
    let mut ensembles = Vec::new();
    for cluster in related.chunk_by(|a, b| b.plaquette - a.plaquette <= 6.0 * sigma) {
        let mut series: BTreeMap<_, Vec<_>> = BTreeMap::new();
        cluster.iter().for_each(|&c| series.entry(around_last_number(&c.file)).or_default().push(c));
        let mut series: Vec<_> = series.into_values().collect();
        series.sort_by(|a, b| centre(a).total_cmp(&centre(b)));
        let agree = |a: &Vec<_>, b: &Vec<_>| {
            let error = (1.0 / a.len() as f64 + 1.0 / b.len() as f64).sqrt();
            centre(b) - centre(a) <= sigma * f64::max(4.0 * error, 2.5)
        };
        ensembles.extend(series.chunk_by(agree).map(<[_]>::concat));
    }
    ensembles
}

/// What the files of one series have in common.
fn around_last_number(file: &str) -> (&str, &str) {
    // The digits of "raw32" or "h5" count no configurations.
    let stem = match file.rsplit_once('.') {
        Some((stem, ending)) if ending.starts_with(char::is_alphabetic) && !ending.contains('/') => stem,
        _ => file,
    };
    let end = stem.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
    (file[..end].trim_end_matches(|c: char| c.is_ascii_digit()), &file[end..])
}

/// Names each ensemble by its lattice and folder and, where that is not enough, its plaquette or a number.
fn name(list: &mut [Ensemble]) {
    for ensemble in list.iter_mut() {
        let origin = &ensemble.configurations[0].origin;
        let folder = origin.rsplit('/').find(|part| !part.is_empty()).unwrap_or_default();
        ensemble.name = format!("{} {folder}", ensemble.lattice()).trim_end().into();
    }
    let suffixes: [fn(usize, &Ensemble) -> String; 2] =
        [|_, ensemble| format!(" P={:.4}", mean(ensemble.plaquettes())), |i, _| format!(" #{}", i + 1)];
    for suffix in suffixes {
        let names: Vec<_> = list.iter().map(|ensemble| ensemble.name.clone()).collect();
        for (i, ensemble) in list.iter_mut().enumerate() {
            if names.iter().filter(|&name| *name == names[i]).count() > 1 {
                ensemble.name += &suffix(i, ensemble);
            }
        }
    }
}

#[cfg(test)]
mod tests;

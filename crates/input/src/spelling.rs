//! Names that are spelt alike.

use crate::tree::excerpt;

/// A name without its letter case and separators.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).flat_map(char::to_lowercase).collect()
}

/// The most similar name, if any is similar. An abbreviation counts as similar, and so does a longer form.
pub fn nearest<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = plain(&excerpt(word));
    let similarity = |name: &str| {
        let name = plain(name);
        let contained = word.len() >= 3 && (name.contains(&word) || word.contains(&name));
        let shared_start = word.chars().zip(name.chars()).take_while(|(a, b)| a == b).count();
        let bonus = if contained || shared_start >= 3 { 0.4 } else { 0.0 };
        strsim::normalized_damerau_levenshtein(&word, &name) + bonus
    };
    let scored = names.map(|name| (similarity(name), name)).filter(|(score, _)| *score >= 0.55);
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

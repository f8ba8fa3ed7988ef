//! Names that are spelt alike. A wrong hint is worse than none, so likeness is narrow.

use crate::tree::excerpt;

/// A shorter start of a name could be that of any word.
const SHORTEST_ABBREVIATION: usize = 3;
/// In a shorter word one wrong letter makes another word.
const SHORTEST_WITH_ONE_SLIP: usize = 4;
const SHORTEST_WITH_TWO_SLIPS: usize = 8;

/// A name without its letter case and separators.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).flat_map(char::to_lowercase).collect()
}

/// The name that `typed` stands for among a few of one topic: by a slip, an abbreviation or a longer form.
pub fn nearest<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let typed = excerpt(typed);
    let is_alike = |name: &&str| is_spelling_of(&typed, name) || is_other_form_of(&typed, name);
    names.filter(is_alike).min_by_key(|name| slips(&plain(&typed), &plain(name)))
}

/// Whether `typed` is `name`, or the start of a name of one word. This holds on any topic.
pub(crate) fn is_start_of(typed: &str, name: &str) -> bool {
    let typed = plain(&excerpt(typed));
    typed == plain(name) || (words(name).count() == 1 && abbreviates(&typed, name))
}

/// Whether `typed` is `name` but for a slip.
fn is_spelling_of(typed: &str, name: &str) -> bool {
    let typed = plain(typed);
    let name = plain(name);
    let allowed = match typed.len().max(name.len()) {
        // Slips are rare in the first letter, where `beta` and `zeta` differ.
        _ if typed.chars().next() != name.chars().next() => 0,
        ..SHORTEST_WITH_ONE_SLIP => 0,
        SHORTEST_WITH_ONE_SLIP..SHORTEST_WITH_TWO_SLIPS => 1,
        _ => 2,
    };
    slips(&typed, &name) <= allowed
}

/// `max_iter` and `iterations` for `max_iterations`; `nsteps` and `smearing_steps` for `steps`.
fn is_other_form_of(typed: &str, name: &str) -> bool {
    let letters = plain(typed);
    let last_word = |name| words(name).last().map(plain).unwrap_or_default();
    let counted = ["number", "num", "n"].iter().find_map(|count| letters.strip_prefix(count));
    abbreviates(&letters, &plain(name))
        || abbreviates(&letters, &last_word(name))
        || last_word(typed) == plain(name)
        || counted.is_some_and(|counted| abbreviates(counted, &plain(name)))
}

fn abbreviates(start: &str, name: &str) -> bool {
    start.len() >= SHORTEST_ABBREVIATION && name.starts_with(start)
}

fn slips(typed: &str, name: &str) -> usize {
    strsim::damerau_levenshtein(typed, name)
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(['-', '_', ' '])
}

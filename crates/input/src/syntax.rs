//! Why a line is not TOML or JSON, in words that say what to type. A parser's own guess is often wrong: it
//! asks for quotes around `1d-8`.

use toml::de::DeValue;

use crate::duration;
use crate::notation::{self, Cure};

/// A longer line is a program's, and gets no cure.
const LONGEST_LINE: usize = 400;

/// How other codes begin a comment.
const COMMENT_MARKS: [&str; 4] = ["!", "//", "%", ";"];

/// What is wrong with `line` of a TOML file, of which the parser said `message`.
pub(crate) fn toml_cure(line: &str, message: &str) -> Option<String> {
    if let Some(cure) = pasted(line) {
        return Some(cure.into());
    }
    if line.len() > LONGEST_LINE || message.contains("duplicate") {
        return None;
    }
    let code = &line[..find_unquoted(line, "#").unwrap_or(line.len())];
    if let Some((code, mark)) = foreign_comment(code) {
        let rest = toml_cure(code, message).map(|cure| format!(", and {cure}")).unwrap_or_default();
        return Some(format!("a comment starts with #, not {mark}{rest}"));
    }
    let code = code.trim();
    if let Some(name) = code.strip_prefix('&') {
        return Some(format!("a section starts with its name in brackets: write [{name}]"));
    }
    match code.split_once('=') {
        Some((_, "")) => Some("the value is missing; give one on this line, or leave the key out".into()),
        Some((key, value)) if !value.contains('=') => {
            Some(value_cure(value.trim())?.advice(&format!("{} = ", key.trim())))
        }
        None if message.contains("key with no value") => {
            let (key, value) = code.split_once([' ', '\t', ':'])?;
            let value = value.trim_start_matches([' ', '\t', ':']);
            let value = value_cure(value).map_or(value.into(), |cure| cure.text);
            (!value.is_empty()).then(|| format!("a key is followed by =: write {key} = {value}"))
        }
        _ => word_cure(code),
    }
}

/// What is wrong with `line` of a JSON file.
pub(crate) fn json_cure(line: &str) -> Option<String> {
    if let Some(cure) = pasted(line) {
        return Some(cure.into());
    }
    if ["#", "//", "/*"].iter().any(|mark| find_unquoted(line, mark).is_some()) {
        return Some("JSON has no comments, but a TOML input may".into());
    }
    if ["NaN", "Infinity"].iter().any(|word| find_unquoted(line, word).is_some()) {
        return Some("a number must be finite".into());
    }
    word_cure(line)
}

/// Names what word processors, PDFs and web pages leave in a line. Within quotes or a comment it is harmless.
fn pasted(line: &str) -> Option<&'static str> {
    if line.starts_with("```") {
        return Some("remove the Markdown fence");
    }
    unquoted(line).map(|(_, c)| c).take_while(|&c| c != '#').find_map(|c| match c {
        '“' | '”' | '„' | '‘' | '’' => Some("the line has curly quotes; type \" instead"),
        '−' | '–' | '—' => Some("the line has a typographic dash; type - instead"),
        '\u{a0}' | '\u{202f}' => Some("the line has a no-break space; type a plain space instead"),
        '\u{200b}' | '\u{feff}' => Some("the line has an invisible zero-width character; retype it"),
        char::REPLACEMENT_CHARACTER => Some("the line has a byte that is not UTF-8; save the file as UTF-8"),
        _ => None,
    })
}

/// The characters outside quotes, with their offsets.
fn unquoted(line: &str) -> impl Iterator<Item = (usize, char)> {
    let mut open_quote = None;
    line.char_indices().filter(move |&(_, c)| {
        match open_quote {
            None if c == '"' || c == '\'' => open_quote = Some(c),
            None => return true,
            Some(quote) if quote == c => open_quote = None,
            Some(_) => {}
        }
        false
    })
}

fn find_unquoted(line: &str, mark: &str) -> Option<usize> {
    unquoted(line).map(|(at, _)| at).find(|&at| line[at..].starts_with(mark))
}

/// What stands before a comment of another language, and its mark. `0.05; 0.1` has none.
fn foreign_comment(line: &str) -> Option<(&str, &'static str)> {
    COMMENT_MARKS.into_iter().find_map(|mark| {
        let (code, comment) = line.split_at(find_unquoted(line, mark)?);
        let stands_apart = code.is_empty() || code.ends_with([' ', '\t']) || mark == "!";
        let has_words = comment[mark.len()..].trim_start().starts_with(char::is_alphabetic);
        (stands_apart && (has_words || mark != ";" || code.is_empty())).then_some((code, mark))
    })
}

/// For all that follows the equals sign.
fn value_cure(value: &str) -> Option<Cure> {
    if value.is_empty() || DeValue::parse(value).is_ok() {
        return None;
    }
    let bare = value.trim_end_matches([',', ';']).trim_end();
    if DeValue::parse(bare).is_ok() {
        return Some(Cure { reason: "nothing may follow the value", text: bare.into() });
    }
    if matches!(bare, "null" | "None") {
        return Some(Cure { reason: "TOML has no null", text: "a value, or leave the key out".into() });
    }
    let cure = notation::flag(bare).or_else(|| notation::numbers(bare, true)).or_else(|| text_cure(bare))?;
    // A list that is merely not closed in this line has its fault elsewhere.
    (cure.text.replace(' ', "") != bare.replace(' ', "")).then_some(cure)
}

/// For what is neither a flag nor numbers.
fn text_cure(value: &str) -> Option<Cure> {
    let quoted = |word: &str| match DeValue::parse(word) {
        Ok(_) => Some(Cure { reason: "", text: word.into() }),
        Err(_) if word.contains(['"', '\'', '\\']) => None,
        Err(_) => Some(Cure { reason: "text takes quotes", text: format!("\"{word}\"") }),
    };
    let unsigned = value.trim_start_matches(['[', ' ', '+', '-', '.']);
    if unsigned.starts_with(|c: char| c.is_ascii_digit()) && duration::parse(value).is_none() {
        let text = "a plain number such as 0.5, or text in quotes".into();
        return Some(Cure { reason: "a number takes no units or arithmetic", text });
    }
    if value.starts_with(['[', '(', '"', '\'']) || value.contains(',') {
        return notation::values(value, |word| notation::number(word).or_else(|| quoted(word)));
    }
    quoted(value)
}

/// For the first number or flag that is misspelt, in a line that may have several values.
fn word_cure(line: &str) -> Option<String> {
    let code: String = unquoted(line).map(|(_, c)| c).collect();
    code.split([' ', '\t', '=', ':', '[', ']', '{', '}']).find_map(|words| {
        let words = words.trim_matches(',');
        if notation::has_decimal_comma(words) {
            return notation::numbers(words, true).map(|cure| cure.advice(""));
        }
        words.split(',').find_map(|word| {
            let cure = notation::flag(word).or_else(|| notation::number(word))?;
            (!cure.reason.is_empty() && cure.text != word).then(|| format!("{} for {word}", cure.advice("")))
        })
    })
}

//! Users' text made harmless for each place it is written to, and numbers as physicists print them.

use std::cmp::Ordering;

use maud::{Markup, html};

use crate::Estimate;

/// `text` with its control characters spelled out, so that it can neither break a line nor steer a terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        // The last two are no characters in XML.
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}

/// `text` for a CSV cell. A spreadsheet would run one that starts like a formula, so that gets a leading `'`.
pub fn csv_text(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula { format!("'{}", one_line(text)) } else { one_line(text) }
}

/// One of our own labels, with each `_{…}` set by `subscript`.
pub(crate) fn with_subscripts(label: &str, subscript: impl Fn(&str) -> Markup) -> Markup {
    let mut parts = label.split("_{");
    html! {
        (parts.next().unwrap_or_default())
        @for (lowered, rest) in parts.map(|part| part.split_once('}').unwrap_or((part, ""))) {
            (subscript(lowered)) (rest)
        }
    }
}

/// The same for a web page.
pub(crate) fn html_label(label: &str) -> Markup {
    with_subscripts(label, |lowered| html! { sub { (lowered) } })
}

/// Compares names with their runs of digits as numbers, so that `conf.9` precedes `conf.10`.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    fn runs(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
        name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(|run| {
            let zeros = run.iter().take_while(|&&digit| digit == b'0').count().min(run.len() - 1);
            (if run[0].is_ascii_digit() { run.len() - zeros } else { 0 }, &run[zeros..])
        })
    }
    runs(a).cmp(runs(b)).then_with(|| a.cmp(b))
}

/// "1 source", "2 sources".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of `names`, and how many more there are.
pub fn listed(names: &[String]) -> String {
    const SHOWN: usize = 6;
    match names.len().checked_sub(SHOWN) {
        None | Some(0) => names.join(", "),
        Some(more) => format!("{} and {more} more", names[..SHOWN].join(", ")),
    }
}

/// Ascending numbers, such as "3, 7 to 12".
pub(crate) fn ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(", ")
}

/// The shortest text that reads back as exactly `x`.
pub(crate) fn exact(x: f64) -> String {
    if x == 0.0 || (1e-4..1e15).contains(&x.abs()) { x.to_string() } else { format!("{x:e}") }
}

fn decade(x: f64) -> i32 {
    if x == 0.0 { 0 } else { x.abs().log10().floor() as i32 }
}

/// `x` to `digits` significant digits.
pub(crate) fn rounded(x: f64, digits: usize) -> String {
    match decade(x) {
        _ if x == 0.0 => "0".into(),
        decade @ -4..=5 => format!("{x:.*}", (digits as i32 - 1 - decade).max(0) as usize),
        _ => format!("{x:.*e}", digits - 1),
    }
}

/// Such as 0.1178(23): the error in units of the last digits, of which it has two.
pub(crate) fn with_error(Estimate { value, error }: Estimate) -> String {
    let Some(error) = error.filter(|&error| error > 1e-9 * value.abs()) else {
        return rounded(value, 5);
    };
    let leading = decade(value.abs().max(error));
    let exponent = if (-4..=5).contains(&leading) { 0 } else { leading };
    let (value, error) = (value / 10f64.powi(exponent), error / 10f64.powi(exponent));
    // An error of 0.0996 rounds to 0.10.
    let decimals = (1 - decade(error * 1.005)).max(0);
    let digits =
        if decimals == 1 { format!("{error:.1}") } else { format!("{:.0}", error * 10f64.powi(decimals)) };
    let suffix = if exponent == 0 { String::new() } else { format!("e{exponent}") };
    format!("{value:.*}({digits}){suffix}", decimals as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_stand_in_the_last_two_digits() {
        for (value, error, text) in [
            (0.11784, Some(0.00231), "0.1178(23)"),
            (-4.12e-5, Some(3.3e-6), "-4.12(33)e-5"),
            (612.3, Some(14.2), "612(14)"),
            (612.34, Some(1.42), "612.3(1.4)"),
            (40833.0, Some(512.0), "40833(512)"),
            (0.5, Some(0.0998), "0.50(10)"),
            (0.25, Some(0.0), "0.25000"),
            (0.11784, None, "0.11784"),
        ] {
            assert_eq!(with_error(Estimate { value, error }), text);
        }
    }

    #[test]
    fn numbers_in_names_sort_by_value() {
        let mut names = ["c.10", "c.9", "c.0100", "b.200", "c.0"];
        names.sort_by(|a, b| natural_order(a, b));
        assert_eq!(names, ["b.200", "c.0", "c.9", "c.10", "c.0100"]);
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(csv_text("=1+1"), "'=1+1");
        assert_eq!(csv_text("-0.5"), "-0.5");
        assert_eq!(one_line("a\u{1b}[2J"), "a\\u{1b}[2J");
        assert_eq!(html_label("m_{π}<1").0, "m<sub>π</sub>&lt;1");
    }
}

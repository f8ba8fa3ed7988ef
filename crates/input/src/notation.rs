//! Numbers, flags and lists as Fortran, Python and people write them, and how an input wants them written.
//!
//! Nothing here changes what is read. It only supplies the cure for a message.

/// Longer text gets no cure, which would not fit a message.
const LONGEST: usize = 400;

pub(crate) const DECIMAL_COMMA: &str = "a fraction takes a decimal point, not a decimal comma";
const LIST: &str = "a list takes [brackets] and commas";

/// What to write, and why.
pub(crate) struct Cure {
    pub(crate) reason: &'static str,
    pub(crate) text: String,
}

impl Cure {
    fn new(reason: &'static str, text: impl Into<String>) -> Self {
        Self { reason, text: text.into() }
    }

    /// As the end of a message. `lead` is what stands before the value, such as `rho = `.
    pub(crate) fn advice(&self, lead: &str) -> String {
        format!("{}: write {lead}{}", self.reason, self.text)
    }
}

/// `.true.`, `True`, `yes` and their opposites.
pub(crate) fn flag(word: &str) -> Option<Cure> {
    let flag = match word.trim().trim_matches('.').to_lowercase().as_str() {
        "true" | "t" | "yes" | "on" => "true",
        "false" | "f" | "no" | "off" => "false",
        _ => return None,
    };
    Some(Cure::new("a flag is true or false", flag))
}

/// One number in any notation. The reason is empty if it is right as it stands.
pub(crate) fn number(word: &str) -> Option<Cure> {
    let mut reason = "";
    let mut text = word.to_lowercase();
    if let Some(bare) =
        ["_dp", "_wp", "_sp", "_real64", "f"].iter().find_map(|suffix| text.strip_suffix(suffix))
    {
        reason = "a number takes no suffix";
        text = bare.into();
    }
    text = text.replace("**", "^").replace(['x', '×', '·'], "*");
    let exponent = text.replace("*10^", "e").replace("10^", "1e").replace(['d', 'q'], "e");
    let is_power = |text: &str| text.starts_with("10^") || text.contains("*10^");
    if exponent != text && (is_power(&text) || !text.contains('^')) {
        reason = "an exponent is written with e";
        text = exponent;
    }
    if !text.contains(|c: char| c.is_ascii_digit()) || text.parse::<f64>().is_err() {
        return None;
    }
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    if whole.is_empty() || fraction == "." {
        reason = "a decimal point needs a digit on each side";
    } else if has_leading_zero(whole) {
        reason = "a number takes no leading zeros";
    }
    let whole = Some(whole.trim_start_matches('0')).filter(|whole| !whole.is_empty()).unwrap_or("0");
    let fraction = if fraction == "." { ".0" } else { fraction };
    Some(Cure::new(reason, format!("{sign}{whole}{fraction}{exponent}")))
}

fn has_leading_zero(digits: &str) -> bool {
    matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// Whether two neighbours in a list could be the halves of a number with a decimal comma.
fn are_halves(whole: &str, fraction: &str) -> bool {
    let digits = whole.trim().trim_start_matches(['[', '(', '{', '+', '-']);
    let is_whole = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_whole
        && !has_leading_zero(digits)
        && fraction.starts_with(|c: char| c.is_ascii_digit())
        && !fraction.contains('.')
}

/// Whether it has the like of `0,05`, which can be nothing but a decimal comma.
pub(crate) fn has_decimal_comma(text: &str) -> bool {
    text.split_whitespace().any(|word| {
        let parts: Vec<&str> = word.split(',').collect();
        parts.windows(2).any(|pair| are_halves(pair[0], pair[1]) && has_leading_zero(pair[1]))
    })
}

/// `text` with a point for each comma that could be a decimal one.
fn with_decimal_points(text: &str) -> String {
    let mend = |word: &str| {
        let mut parts = word.split(',').peekable();
        let mut numbers = Vec::new();
        while let Some(whole) = parts.next() {
            match parts.next_if(|fraction| are_halves(whole, fraction)) {
                Some(fraction) => numbers.push(format!("{whole}.{fraction}")),
                None => numbers.push(whole.into()),
            }
        }
        numbers.join(",")
    };
    text.split_inclusive([' ', '\t', ';']).map(mend).collect()
}

/// The cure for a number, or for several however they are set apart.
/// Only if `may_be_fractions` can a comma be a decimal one.
pub(crate) fn numbers(text: &str, may_be_fractions: bool) -> Option<Cure> {
    if text.len() > LONGEST {
        return None;
    }
    let as_fractions = || values(&with_decimal_points(text), number).filter(|_| may_be_fractions);
    if has_decimal_comma(text) {
        return as_fractions().map(|cure| Cure::new(DECIMAL_COMMA, cure.text));
    }
    let Some(cure) = values(text, number) else {
        return values(&text.replace(['x', '×'], " "), number).filter(|_| !text.starts_with("0x"));
    };
    // `1,4` and `0,1 0,2` may be either. `4,4,4,8` is a list.
    let is_in_doubt =
        text.split([' ', '\t', ';']).all(|word| word.trim_end_matches(',').matches(',').count() < 2);
    match as_fractions().filter(|fractions| is_in_doubt && fractions.text != cure.text) {
        Some(fractions) => Some(Cure::new(
            DECIMAL_COMMA,
            format!("{}, or for a list of whole numbers {}", fractions.text, cure.text),
        )),
        None => Some(cure),
    }
}

/// One value, or a list with brackets and commas, with each word put right by `mend`. Brackets that do not
/// pair are left so, since a list may go on in the next line.
pub(crate) fn values(text: &str, mend: impl Fn(&str) -> Option<Cure>) -> Option<Cure> {
    let text = text.replace("(/", "(").replace("/)", ")");
    let text = text.replace(['[', '(', '{'], " [ ").replace([']', ')', '}'], " ] ").replace([',', ';'], " ");
    let mut reason = "";
    let mut written = String::new();
    for word in text.split_whitespace() {
        if !written.is_empty() && !written.ends_with('[') && word != "]" {
            written += ", ";
        }
        if word == "[" || word == "]" {
            written += word;
            continue;
        }
        let cure = mend(word)?;
        written += &cure.text;
        reason = if reason.is_empty() { cure.reason } else { reason };
    }
    let has_brackets = written.contains(['[', ']']);
    let is_list = has_brackets || written.contains(',');
    if is_list && !has_brackets {
        written = format!("[{written}]");
    }
    if reason.is_empty() {
        reason = if is_list { LIST } else { "nothing may follow the value" };
    }
    (!written.is_empty()).then(|| Cure::new(reason, written))
}

/// What a list of whole numbers would be if every other comma were a decimal one.
pub(crate) fn halves_joined(halves: &[i128]) -> Option<String> {
    let (pairs, []) = halves.as_chunks::<2>() else { return None };
    let join = |&[whole, fraction]: &[i128; 2]| (fraction >= 0).then(|| format!("{whole}.{fraction}"));
    let joined = pairs.iter().map(join).collect::<Option<Vec<_>>>()?.join(", ");
    (joined.len() <= LONGEST).then(|| format!("if it has decimal commas, write [{joined}]"))
}

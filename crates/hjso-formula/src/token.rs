//! Splits text into numbers, names and signs.

use std::ops::Range;

use crate::error::Error;
use crate::operation::Comparison;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name,
    /// One of `+-*/^()[],=`. `**` arrives as `^`.
    Sign(char),
    Compare(Comparison),
    End,
}

/// Longer signs stand before those that they start with.
const COMPARISONS: [(&str, Comparison); 9] = {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, Unequal};
    [
        ("<=", LessOrEqual),
        (">=", GreaterOrEqual),
        ("==", Equal),
        ("!=", Unequal),
        ("<", Less),
        (">", Greater),
        ("≤", LessOrEqual),
        ("≥", GreaterOrEqual),
        ("≠", Unequal),
    ]
};

/// Whether `text` can stand as a name: a letter or `_`, then letters, digits and `_`. Letters are those of any script.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

// Not `is_alphanumeric`, which would read `x²` as one name.
fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '0'..='9' | '₀'..='₉')
}

/// The tokens with their spans. The last is [`Token::End`].
pub(crate) fn tokens(text: &str) -> Result<Vec<(Token, Range<usize>)>, Error> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let (token, length) = if c.is_whitespace() {
            at += c.len_utf8();
            continue;
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            number(rest, at)?
        } else if starts_name(c) {
            (Token::Name, rest.find(|c| !continues_name(c)).unwrap_or(rest.len()))
        } else if rest.starts_with("**") {
            (Token::Sign('^'), 2)
        } else if let Some((sign, comparison)) = COMPARISONS.iter().find(|(sign, _)| rest.starts_with(sign)) {
            (Token::Compare(*comparison), sign.len())
        } else if "+-*/^()[],=".contains(c) {
            (Token::Sign(c), 1)
        } else {
            let message = format!("`{}` has no meaning in an expression", shown(c));
            return Err(Error::new(message, at..at + c.len_utf8()).with_help(instead_of(c)));
        };
        tokens.push((token, at..at + length));
        at += length;
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

fn number(rest: &str, at: usize) -> Result<(Token, usize), Error> {
    let bytes = rest.as_bytes();
    let run = |from: usize, accept: fn(&u8) -> bool| from + bytes[from..].iter().take_while(|b| accept(b)).count();
    let mut length = run(0, |b| b.is_ascii_digit() || *b == b'.');
    if matches!(bytes.get(length), Some(b'e' | b'E')) {
        let digits = length + 1 + usize::from(matches!(bytes.get(length + 1), Some(b'+' | b'-')));
        if bytes.get(digits).is_some_and(u8::is_ascii_digit) {
            length = run(digits, |b| b.is_ascii_digit() || *b == b'.');
        }
    }
    let (written, span) = (&rest[..length], at..at + length);
    match written.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Token::Number(value), length)),
        Ok(_) => Err(Error::new("this number is too large", span).with_help("the largest is about 1.8e308")),
        Err(_) => Err(Error::new(format!("`{written}` is not a number"), span)
            .with_help("numbers look like `2`, `0.5` or `1.5e-3`")),
    }
}

fn shown(c: char) -> String {
    if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() }
}

fn instead_of(c: char) -> &'static str {
    match c {
        '−' | '–' | '—' | '‐' | '‑' => "this is a typographic dash; write a plain `-`",
        '×' | '·' | '⋅' | '∗' | '•' => "multiply with `*`",
        '÷' | ':' | '∕' => "divide with `/`",
        '²' | '³' | '¹' | '⁰'..='⁻' => "write a power with `^`, as in `x^2`",
        '\'' | '′' | '″' | '’' | '∂' | '∇' => "write a derivative with a suffix, as in `u_t` or `u_xx`",
        '{' | '}' => "group with round brackets",
        '|' => "write an absolute value as `abs(x)`, and join conditions with `or`",
        '&' => "join conditions with `and`",
        '√' => "write a root as `sqrt(x)`",
        '?' => "write a choice as `if(x < 1, a, b)`",
        '!' => "write a factorial as `gamma(n + 1)`, and negate a condition by turning its comparison round",
        '.' => "write functions and operators without a dot, as in `exp(x)` and `a*b`",
        ';' => "give each equation its own string, and separate arguments with `,`",
        '#' => "put the comment after the closing quote",
        '%' => "write a fraction: 5% is `0.05`",
        '\\' => "write names without a backslash, as in `alpha`",
        _ => "an expression holds numbers, names, `+ - * / ^` and brackets",
    }
}

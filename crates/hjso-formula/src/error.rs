//! Mistakes in an expression, with their place and a suggestion.

use std::fmt;
use std::ops::Range;

/// A mistake in the text of an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// What is wrong.
    pub message: String,
    /// Where, as a range of bytes in the text.
    pub span: Range<usize>,
    /// What to write instead.
    pub help: Option<String>,
}

impl Error {
    /// An error without a suggestion.
    #[doc(hidden)]
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    /// Sets the suggestion.
    #[doc(hidden)]
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// An unknown `name` of the kind `what`. It suggests the closest candidate, or else lists the first few.
    #[doc(hidden)]
    pub fn unknown<'a>(
        what: &str,
        name: &str,
        span: Range<usize>,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const LISTED: usize = 16;
        let candidates: Vec<&str> = candidates.into_iter().collect();
        let error = Self::new(format!("unknown {what} `{name}`"), span);
        if let Some(close) = closest(name, candidates.iter().copied()) {
            return error.with_help(format!("did you mean `{close}`?"));
        }
        if candidates.is_empty() {
            return error;
        }
        let listed: Vec<String> = candidates.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
        let more = if candidates.len() > LISTED { ", …" } else { "" };
        error.with_help(format!("expected one of {}{more}", listed.join(", ")))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help.as_ref().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl std::error::Error for Error {}

/// The candidate that `name` is most likely a slip for: the same in another letter case, or within one edit for each
/// three characters.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance costs the product of the lengths, and nobody mistypes a name this long.
    const LONGEST: usize = 64;
    let letters = |text: &str| text.chars().flat_map(char::to_lowercase).take(LONGEST + 1).collect::<String>();
    let name = letters(name);
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let other = letters(candidate);
            let longer = name.chars().count().max(other.chars().count());
            let edits = (longer <= LONGEST).then(|| strsim::osa_distance(&name, &other))?;
            (edits <= longer / 3).then_some((edits, candidate))
        })
        .min_by_key(|(edits, _)| *edits)
        .map(|(_, candidate)| candidate)
}

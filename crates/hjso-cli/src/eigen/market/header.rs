//! The banner and the size line of a Matrix Market file.

use hjso_formula::closest;

use hjso_input::{Diagnostic, Source};

/// The most rows in a `coordinate` file.
pub const MAX_SIZE: usize = 2_000_000;
/// The most entries in a `coordinate` file.
pub const MAX_ENTRIES: usize = 20_000_000;
/// The most rows in an `array` file.
pub const MAX_DENSE_SIZE: usize = 5000;
const BANNER: &str = "%%MatrixMarket matrix coordinate real general";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// Row, column and value.
    Coordinate,
    /// Row and column of entries that are 1.
    Pattern,
    /// Values, column after column.
    Array,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

pub(super) struct Header<'a> {
    pub format: Format,
    pub symmetry: Symmetry,
    pub size: usize,
    /// The entries that the file must hold.
    pub entries: usize,
    pub size_line: &'a str,
}

/// The lines of `text` that hold more than a comment, without it.
pub(super) fn content(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(|line| line.split('%').next().unwrap_or(line).trim()).filter(|line| !line.is_empty())
}

impl<'a> Header<'a> {
    pub fn parse(source: &'a Source) -> Result<Self, Diagnostic> {
        let at = |part: &str, message: String| source.error(source.span_of(part), message);
        let (format, symmetry) = banner(source)?;
        let expected = if format == Format::Array { "rows and columns" } else { "rows, columns and entries" };
        let size_line = content(source.text()).next().ok_or_else(|| {
            Diagnostic::in_file(
                source.path(),
                format!("the file is truncated: it ends before the numbers of {expected}"),
            )
        })?;
        let words: Vec<&str> = size_line.split_whitespace().take(4).collect();
        if words.len() != if format == Format::Array { 2 } else { 3 } {
            return Err(at(size_line, format!("expected the numbers of {expected}")));
        }
        let count = |word: &str| whole(word).ok_or_else(|| at(word, format!("expected the numbers of {expected}")));
        let (size, columns) = (count(words[0])?, count(words[1])?);
        let limit = if format == Format::Array { MAX_DENSE_SIZE } else { MAX_SIZE };
        if size != columns {
            let message = format!("the matrix is not square: it has {} rows and {} columns", words[0], words[1]);
            return Err(at(size_line, message).with_help("only a square matrix has eigenvalues"));
        } else if size == 0 {
            return Err(at(size_line, "the matrix is empty: it has no rows".into()));
        } else if size > limit {
            let help =
                format!("the limit is {MAX_DENSE_SIZE} for an `array` file, and {MAX_SIZE} for a `coordinate` one");
            return Err(at(words[0], format!("the matrix has more rows than the limit of {limit}")).with_help(help));
        }
        let entries = match (words.get(2), symmetry) {
            (Some(word), _) if count(word)? > MAX_ENTRIES => {
                return Err(at(word, format!("the matrix has more entries than the limit of {MAX_ENTRIES}")));
            }
            (Some(word), _) => count(word)?,
            (None, Symmetry::General) => size * size,
            (None, Symmetry::Symmetric) => size * (size + 1) / 2,
            (None, Symmetry::Skew) => size * (size - 1) / 2,
        };
        Ok(Self { format, symmetry, size, entries, size_line })
    }
}

/// A count or an index. One too large to hold is the largest there is. Some programs write them as `3.0` or `3e+00`.
pub(super) fn whole(word: &str) -> Option<usize> {
    let written_as_real = || word.parse::<f64>().ok().filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as usize);
    word.parse().ok().or_else(written_as_real)
}

fn banner(source: &Source) -> Result<(Format, Symmetry), Diagnostic> {
    let at = |part: &str, message: String| source.error(source.span_of(part), message);
    let example = format!("a Matrix Market file starts with a line such as `{BANNER}`");
    let lines = || source.text().lines().map(str::trim).filter(|line| !line.is_empty());
    let Some(first) = lines().next() else {
        return Err(Diagnostic::in_file(source.path(), "the file is empty").with_help(example));
    };
    // The banner is written as a comment, so other comments may have been put above it.
    let words = |line: &'_ str| line.trim_start_matches('%').split_whitespace().next().map(str::to_lowercase);
    let mut comments = lines().take_while(|line| line.starts_with('%'));
    let Some(line) = comments.find(|line| words(line).is_some_and(|word| word == "matrixmarket")) else {
        return Err(at(first, "the Matrix Market banner is missing".into()).with_help(example));
    };
    let mut words = line.trim_start_matches('%').split_whitespace().skip(1);
    let mut next = |what: &str, known: &[&'static str]| {
        let missing = || at(line, format!("the banner ends before the {what}")).with_help(example.clone());
        let word = words.next().ok_or_else(missing)?;
        let found = known.iter().find(|name| name.eq_ignore_ascii_case(word)).map(|name| (*name, word));
        found.ok_or_else(|| {
            let guess = closest(word, known.iter().copied()).map(|name| format!("did you mean `{name}`?"));
            at(word, format!("unknown {what}")).with_help(guess.unwrap_or(format!("it may be: {}", known.join(", "))))
        })
    };
    next("kind of object", &["matrix"])?;
    let (layout, _) = next("layout", &["coordinate", "array"])?;
    let format = match (
        layout,
        next("type of the entries", &["real", "double", "integer", "unsigned-integer", "pattern", "complex"])?,
    ) {
        (_, ("complex", word)) => {
            return Err(at(word, "the matrix is complex, and only real ones are supported".into()).with_help(
                "a Hermitian matrix X + iY has the eigenvalues of the real symmetric matrix [X, −Y; Y, X], each twice",
            ));
        }
        ("array", ("pattern", word)) => return Err(at(word, "an `array` file cannot be a `pattern`".into())),
        ("array", _) => Format::Array,
        (_, ("pattern", _)) => Format::Pattern,
        _ => Format::Coordinate,
    };
    let symmetry = match next("symmetry", &["general", "symmetric", "skew-symmetric", "hermitian"])?.0 {
        "general" => Symmetry::General,
        "skew-symmetric" => Symmetry::Skew,
        _ => Symmetry::Symmetric,
    };
    Ok((format, symmetry))
}

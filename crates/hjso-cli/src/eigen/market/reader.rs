//! Reads the entries of a Matrix Market file.

use std::path::Path;

use hjso_eigen::{Matrix, MatrixError};

use super::header::{Format, Header, Symmetry, content, whole};
use super::plain;
use hjso_input::{Diagnostic, Source};

/// The largest file.
pub const MAX_BYTES: u64 = 1 << 30;
/// What a file holds.
#[derive(Debug)]
pub struct Market {
    /// With both triangles.
    pub matrix: Matrix,
    /// How anything open to doubt was read.
    pub warnings: Vec<String>,
}

/// Loads the file at `path`. A large one is first judged by its header, so that a refusal costs no memory.
pub fn load(path: &Path) -> Result<Source, Diagnostic> {
    if let Some(head) = Source::head(path, 1 << 20)
        // The size line is whole if another follows it.
        && content(head.text()).nth(1).is_some()
    {
        Header::parse(&head)?;
    }
    Source::read(path, MAX_BYTES)
}

/// Reads a matrix. Memory is spent on the entries that are there, not on those that the header claims.
pub fn parse(source: &Source) -> Result<Market, Diagnostic> {
    let reader = Reader { source, header: Header::parse(source)? };
    if reader.header.format == Format::Array { reader.array() } else { reader.coordinates() }
}

struct Reader<'a> {
    source: &'a Source,
    header: Header<'a>,
}

impl<'a> Reader<'a> {
    fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        content(self.source.text()).skip(1)
    }

    fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.source.span_of(part), message)
    }

    /// Reads each item, and checks that there are as many as the header says.
    fn collect<T>(
        &self,
        items: impl Iterator<Item = &'a str>,
        read: impl Fn(&'a str) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let (expected, mut items, mut found) = (self.header.entries, items.peekable(), Vec::new());
        while let Some(item) = items.next() {
            if found.len() == expected {
                let help = match (self.header.format, self.header.symmetry) {
                    (Format::Array, Symmetry::Symmetric | Symmetry::Skew) => {
                        "such a file holds the lower triangle only"
                    }
                    _ => "correct the size line, or remove what is extra",
                };
                return Err(self
                    .error(item, format!("more entries than the {expected} that the header gives"))
                    .with_help(help));
            }
            match read(item) {
                Ok(entry) => found.push(entry),
                // The cut, not the half entry that it left, is the cause.
                Err(_) if items.peek().is_none() && found.len() + 1 < expected => {}
                Err(error) => return Err(error),
            }
        }
        if found.len() < expected {
            let message = format!("the file is truncated: it ends after {} of {expected} entries", found.len());
            return Err(self.error(self.header.size_line, message).with_help("copy or export it again"));
        }
        Ok(found)
    }

    fn value(&self, word: &str) -> Result<f64, Diagnostic> {
        // Fortran writes 1.5D+03, and word processors have a minus sign of their own.
        let respelled = || word.replace(['D', 'd'], "e").replace('−', "-").parse::<f64>();
        match word.parse().or_else(|_| respelled()) {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(self.error(word, "this entry is not a finite number")),
            Err(_) if word.contains(',') => Err(self
                .error(word, "this is not a number")
                .with_help("write a decimal point, and spaces between numbers")),
            Err(_) => Err(self.error(word, "this is not a number")),
        }
    }

    fn index(&self, word: &str, what: &str) -> Result<usize, Diagnostic> {
        let size = self.header.size;
        match whole(word) {
            Some(index) if (1..=size).contains(&index) => Ok(index - 1),
            Some(0) => {
                Err(self.error(word, format!("there is no {what} 0")).with_help("rows and columns count from 1"))
            }
            Some(_) => Err(self.error(word, format!("this {what} lies outside the {size} × {size} matrix"))),
            None => Err(self.error(word, format!("expected the number of a {what}, from 1 to {size}"))),
        }
    }

    fn triplet(&self, line: &str) -> Result<(usize, usize, f64), Diagnostic> {
        let (mut words, is_pattern) = (line.split_whitespace(), self.header.format == Format::Pattern);
        let (row, column, value) = match std::array::from_fn(|_| words.next()) {
            [Some(row), Some(column), None, None] if is_pattern => (row, column, "1"),
            [Some(row), Some(column), Some(value), None] if !is_pattern => (row, column, value),
            _ if is_pattern => return Err(self.error(line, "expected a row and a column, as this is a `pattern` file")),
            _ => return Err(self.error(line, "expected a row, a column and a value, with spaces between them")),
        };
        let triplet = (self.index(row, "row")?, self.index(column, "column")?, self.value(value)?);
        if self.header.symmetry == Symmetry::Skew && triplet.0 == triplet.1 && triplet.2 != 0.0 {
            return Err(self.error(line, "a skew-symmetric matrix has only zeros on its diagonal"));
        }
        Ok(triplet)
    }

    fn coordinates(&self) -> Result<Market, Diagnostic> {
        let body = &self.source.text()[self.source.span_of(self.header.size_line).end..];
        let plain = plain::triplets(body, &self.header);
        let mut triplets = plain.map_or_else(|| self.collect(self.lines(), |line| self.triplet(line)), Ok)?;
        let mirror = self.mirror();
        let gather = |triplets: &[_]| Matrix::gathered(self.header.size, triplets, mirror);
        // Where every entry has kept a place of its own, none was given twice, and no sorting is needed to show it.
        let places = triplets.iter().map(|(i, j, _)| 1 + usize::from(mirror.is_some() && i != j)).sum::<usize>();
        if let Some(matrix) = gather(&triplets).ok().filter(|matrix| matrix.triplets().count() == places) {
            return Ok(Market { matrix, warnings: Vec::new() });
        }
        // This brings an entry beside its repeats and, in a symmetric file, beside its mirror image.
        let place = |&(i, j, _): &(usize, usize, f64)| if mirror.is_some() { (i.max(j), i.min(j)) } else { (i, j) };
        triplets.sort_by_key(place);
        let mut repeats = triplets.windows(2).filter(|pair| place(&pair[0]) == place(&pair[1]));
        if let Some(pair) = repeats.clone().find(|pair| pair[0].0 != pair[1].0) {
            let (row, column, _) = pair[1];
            let line = self.lines().find(|line| self.triplet(line).is_ok_and(|(i, j, _)| (i, j) == (row, column)));
            let message = format!("the mirror image of this entry, ({}, {}), is given too", column + 1, row + 1);
            let help = "a symmetric file holds one triangle; if this one holds both, write `general` in its banner";
            return Err(self.error(line.unwrap_or_default(), message).with_help(help));
        }
        let is_pattern = self.header.format == Format::Pattern;
        let warnings = Vec::from_iter(repeats.next().map(|pair| {
            let (row, column, rule) = (pair[0].0 + 1, pair[0].1 + 1, if is_pattern { "count once" } else { "add up" });
            format!("the entry ({row}, {column}) is given more than once; repeated entries {rule}")
        }));
        if is_pattern {
            triplets.dedup();
        }
        Ok(Market { matrix: gather(&triplets).map_err(|error| self.refused(error))?, warnings })
    }

    fn array(&self) -> Result<Market, Diagnostic> {
        let values = self.collect(self.lines().flat_map(str::split_whitespace), |word| self.value(word))?;
        let (size, mirror) = (self.header.size, self.mirror());
        let first_row = |column: usize| match self.header.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric => column,
            Symmetry::Skew => column + 1,
        };
        let places = (0..size).flat_map(|column| (first_row(column)..size).map(move |row| (row, column)));
        let mut entries = vec![0.0; size * size];
        for ((row, column), value) in places.zip(values) {
            entries[row * size + column] = value;
            if let Some(sign) = mirror {
                entries[column * size + row] = sign * value;
            }
        }
        Ok(Market { matrix: Matrix::dense(size, entries).map_err(|error| self.refused(error))?, warnings: Vec::new() })
    }

    /// The factor from an entry to its mirror image, if the file leaves those out.
    fn mirror(&self) -> Option<f64> {
        match self.header.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(1.0),
            Symmetry::Skew => Some(-1.0),
        }
    }

    fn refused(&self, error: MatrixError) -> Diagnostic {
        let message = match error {
            MatrixError::NotFinite(row, column) => {
                format!("the repeats of the entry ({}, {}) add up to more than a number can hold", row + 1, column + 1)
            }
            other => other.to_string(),
        };
        Diagnostic::in_file(self.source.path(), message)
    }
}

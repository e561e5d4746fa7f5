//! Reads the entries of a `coordinate` file as programs write them, several times as fast as the general reader.
//!
//! For a narrow matrix, reading would otherwise take longer than solving.

use super::header::{Format, Header, Symmetry};

/// Whole numbers of up to this many digits are exact in a float.
const DIGITS: usize = 15;

/// The entries in `body`, from 0. `None` at anything unusual or wrong, which the general reader then takes or names.
pub(super) fn triplets(body: &str, header: &Header<'_>) -> Option<Vec<(usize, usize, f64)>> {
    let mut cursor = Cursor { text: body, at: 0 };
    // A line has four bytes at least, whatever the header claims.
    let mut triplets = Vec::with_capacity(header.entries.min(body.len() / 4));
    while cursor.next_line()? {
        let (row, column) = (cursor.whole()?.wrapping_sub(1), cursor.whole()?.wrapping_sub(1));
        let value = if header.format == Format::Pattern { 1.0 } else { cursor.real()? };
        let is_allowed = row.max(column) < header.size && (header.symmetry != Symmetry::Skew || row != column);
        (is_allowed && triplets.len() < header.entries).then(|| triplets.push((row, column, value)))?;
    }
    (triplets.len() == header.entries).then_some(triplets)
}

struct Cursor<'a> {
    text: &'a str,
    at: usize,
}

impl Cursor<'_> {
    fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(b'\n')
    }

    fn skip_spaces(&mut self) {
        while matches!(self.peek(), b' ' | b'\t') {
            self.at += 1;
        }
    }

    /// Whether another line follows. `None` if this one goes on.
    fn next_line(&mut self) -> Option<bool> {
        self.skip_spaces();
        (self.peek() == b'\n').then(|| {
            self.at += 1;
            self.at < self.text.len()
        })
    }

    fn whole(&mut self) -> Option<usize> {
        self.skip_spaces();
        let (first, mut number) = (self.at, 0usize);
        while self.peek().is_ascii_digit() {
            number = number.wrapping_mul(10).wrapping_add(usize::from(self.peek() - b'0'));
            self.at += 1;
        }
        let most = DIGITS.min(usize::MAX.ilog10() as usize);
        ((1..=most).contains(&(self.at - first)) && matches!(self.peek(), b' ' | b'\t' | b'\n')).then_some(number)
    }

    fn real(&mut self) -> Option<f64> {
        self.skip_spaces();
        let (first, is_negative) = (self.at, self.peek() == b'-');
        self.at += usize::from(is_negative);
        if let Some(number) = self.peek().is_ascii_digit().then(|| self.whole()).flatten() {
            return Some(if is_negative { -(number as f64) } else { number as f64 });
        }
        while self.peek().is_ascii_graphic() {
            self.at += 1;
        }
        self.text.get(first..self.at)?.parse().ok().filter(|value: &f64| value.is_finite())
    }
}

//! Writes vectors as a Matrix Market file.

use std::fmt::Write;

/// An `array` file with a column for each of `vectors`, and every digit.
pub fn columns(vectors: &[&[f64]]) -> String {
    let (rows, columns) = (vectors.first().map_or(0, |vector| vector.len()), vectors.len().max(1));
    let mut text = format!("%%MatrixMarket matrix array real general\n{rows} {columns}\n");
    for entry in vectors.iter().copied().flatten() {
        let _ = writeln!(text, "{entry:e}");
    }
    text
}

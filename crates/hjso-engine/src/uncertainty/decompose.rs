//! Splits the POIs' directions into those that the data determine, and those that are lost in the Jacobian's error.

use nalgebra::DMatrix;

use crate::svd::Svd;

/// A column of J̃ that is more than rounding: the share `left` of its POI's own column.
pub(super) struct Kept {
    pub poi: usize,
    pub column: usize,
    pub left: f64,
}

/// J̃ with unit columns, as its singular value decomposition U·S·Vᵀ without the singular values that are only error.
pub(super) struct Decomposition {
    /// U.
    pub basis: DMatrix<f64>,
    /// V·S⁻¹, with a row for each POI.
    pub inverse: DMatrix<f64>,
    pub null: DMatrix<f64>,
}

/// Columns have the relative error `accuracy`, and a singular value below `least` is lost whatever that is.
pub(super) fn decompose(
    projected: &DMatrix<f64>,
    kept: &[Kept],
    count: usize,
    [accuracy, least]: [f64; 2],
) -> Option<Decomposition> {
    let rows = projected.nrows();
    let mut null = DMatrix::zeros(count, count);
    if kept.is_empty() {
        return Some(Decomposition { basis: DMatrix::zeros(rows, 0), inverse: DMatrix::zeros(count, 0), null });
    }
    // Rows of zeros make room for all of V where there are more POIs than residuals.
    let entry = |row: usize, c: usize| if row < rows { projected[(row, kept[c].column)] / kept[c].left } else { 0.0 };
    let (q, r) = DMatrix::from_fn(rows.max(kept.len()), kept.len(), entry).qr().unpack();
    let svd = Svd::of(&r)?;
    let (u, v_t) = (q * svd.u, svd.v.transpose());
    let is_sound = |&j: &usize| {
        // The projection keeps a column's error while it shrinks the column.
        let error: f64 = kept.iter().enumerate().map(|(c, kept)| v_t[(j, c)].abs() * accuracy / kept.left).sum();
        svd.values[j] > (4.0 * error).max(least)
    };
    let (sound, lost): (Vec<usize>, Vec<usize>) = (0..kept.len()).partition(is_sound);
    let mut inverse = DMatrix::zeros(count, sound.len());
    for (c, one) in kept.iter().enumerate() {
        sound.iter().enumerate().for_each(|(place, &j)| inverse[(one.poi, place)] = v_t[(j, c)] / svd.values[j]);
        for (d, other) in kept.iter().enumerate() {
            null[(one.poi, other.poi)] = lost.iter().map(|&j| v_t[(j, c)] * v_t[(j, d)]).sum();
        }
    }
    Some(Decomposition { basis: u.rows(0, rows).select_columns(&sound), inverse, null })
}

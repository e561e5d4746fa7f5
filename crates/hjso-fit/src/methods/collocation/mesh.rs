//! Where the breaks of the splines go.

use crate::data::{Statement, even_breaks};
use crate::methods::basis::equidistribute;
use crate::methods::pinn::spline;

/// Breaks that are spread half evenly and half as the data are, since people measure most where most happens.
pub(super) fn following_data(statement: &Statement, index: usize, intervals: usize) -> Vec<f64> {
    let variable = &statement.variables[index];
    let measured = statement.series.iter().flat_map(|series| series.points.columns[index].iter().copied());
    let inner: Vec<f64> = measured.filter(|&x| variable.at(1e-12) < x && x < variable.at(1.0 - 1e-12)).collect();
    if inner.is_empty() {
        return even_breaks(variable, intervals);
    }
    let places = spline::merged(&inner, &[variable.low, variable.high]);
    let share = |pair: &[f64]| (pair[1] - pair[0]) / variable.length() + 1.0 / (places.len() - 1) as f64;
    equidistribute(&places, &places.windows(2).map(share).collect::<Vec<_>>(), intervals)
}

/// Cuts interval i into `pieces(i)` equal ones, unless rounding could no longer tell their points apart.
pub(super) fn subdivide(breaks: &[f64], pieces: impl Fn(usize) -> usize) -> Vec<f64> {
    let finest = 1e-13 * (breaks[breaks.len() - 1] - breaks[0]);
    let mut new = vec![breaks[0]];
    for (index, pair) in breaks.windows(2).enumerate() {
        let width = pair[1] - pair[0];
        let pieces = if width > finest.max(1e-12 * pair[0].abs()) { pieces(index) } else { 1 };
        new.extend((1..pieces).map(|k| pair[0] + width * k as f64 / pieces as f64));
        new.push(pair[1]);
    }
    new
}

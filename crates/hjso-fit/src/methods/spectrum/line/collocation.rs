//! The equations at Gauss's points, and the conditions as they are (de Boor and Swartz). This takes any order and any
//! conditions, also those that hold the eigenvalue, and has no spurious modes where a system is of first order.

use super::operator::Operator;
use super::space::{PER_CELL, Space};
use crate::data::Rule;
use crate::methods::meter::Halt;
use crate::methods::spectrum::matrices::Matrices;

pub(super) fn matrices(operator: &Operator, space: &Space) -> Result<Matrices, Halt> {
    let (mut entries, mut rows, last) = (Vec::new(), 0, space.cells());
    for (number, form) in operator.equations.iter().enumerate() {
        // A polynomial stays finite by itself. A further point at a singular end takes the place of the condition.
        let count = |end: usize| {
            PER_CELL + (0..operator.implied[end]).filter(|k| k % operator.equations.len() == number).count()
        };
        let parts = [(0..=1, count(0)), (1..=last - 1, PER_CELL), (last - 1..=last, count(1))];
        let points: Vec<f64> =
            parts.into_iter().flat_map(|(cells, count)| Rule::gauss(&space.breaks[cells], count).nodes).collect();
        let coefficients = form.coefficients(&points);
        for point in points.iter().copied().enumerate() {
            entries.extend(space.row(form, &coefficients, point, rows + point.0));
        }
        rows += points.len();
    }
    entries.extend((rows..).zip(&operator.conditions).flat_map(|(row, form)| space.condition(form, row)));
    Matrices::general(space.size(), &entries, Matrices::identity(space.size()), operator.near)
}

//! The polynomials of all fields on one mesh.

use super::operator::{Coefficients, Form, Operator};
use crate::methods::basis::Axis;
use crate::methods::spectrum::matrices::Entry;

/// The coefficients of a field for each cell. Its degree is one less than this plus its order: 7 for the second, 9 for the
/// fourth. Its derivatives below its order are continuous, and no others, so a coefficient may jump at any break.
pub(super) const PER_CELL: usize = 6;

#[derive(Debug)]
pub(super) struct Space {
    pub breaks: Vec<f64>,
    pub axes: Vec<Axis>,
    /// Where each field's coefficients begin, and where the last end.
    pub offsets: Vec<usize>,
}

impl Space {
    pub fn new(operator: &Operator, breaks: Vec<f64>) -> Self {
        let axis = |order: &usize| Axis::new(breaks.clone(), order + PER_CELL - 1, vec![PER_CELL; breaks.len()], false);
        let (axes, mut offsets): (Vec<Axis>, _) = (operator.orders.iter().map(axis).collect(), vec![0]);
        axes.iter().for_each(|axis| offsets.push(offsets[offsets.len() - 1] + axis.len()));
        Self { breaks, axes, offsets }
    }

    pub fn size(&self) -> usize {
        self.offsets[self.axes.len()]
    }

    pub fn cells(&self) -> usize {
        self.breaks.len() - 1
    }

    /// Each function of `field` that is not zero at `x`, with its derivative of this `order` there.
    pub fn functions(&self, field: usize, order: usize, x: f64) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let (axis, cell) = (&self.axes[field], self.axes[field].interval(x));
        (self.offsets[field] + axis.function(cell, 0)..).zip(axis.values(cell, x, order)).take(axis.width())
    }

    pub fn value(&self, coefficients: &[f64], field: usize, order: usize, x: f64) -> f64 {
        self.functions(field, order, x).map(|(k, value)| coefficients[k] * value).sum()
    }

    /// `form` at `x`, which is this `point` of its `coefficients`, as a `row` of the matrices.
    pub fn row(&self, form: &Form, coefficients: &Coefficients, (point, x): (usize, f64), row: usize) -> Vec<Entry> {
        let mut entries: Vec<Entry> = Vec::new();
        for (number, term) in form.terms.iter().enumerate() {
            let (both, functions) =
                (coefficients.both(number, point), self.functions(term.field, term.order, term.at.unwrap_or(x)));
            // At an end most functions vanish, but for the rounding of their polynomials.
            let least =
                term.at.map_or(0.0, |_| 1e-12 * functions.clone().fold(0.0, |most: f64, f| most.max(f.1.abs())));
            for (column, value) in functions.filter(|(_, value)| term.at.is_none() || value.abs() > least) {
                match entries.iter_mut().find(|entry| entry.1 == column) {
                    Some((_, _, sum)) => *sum = [sum[0] + both[0] * value, sum[1] + both[1] * value],
                    None => entries.push((row, column, both.map(|factor| factor * value))),
                }
            }
        }
        entries
    }

    /// A condition as a `row` of the matrices.
    pub fn condition(&self, form: &Form, row: usize) -> Vec<Entry> {
        self.row(form, &form.coefficients(&self.breaks[..1]), (0, self.breaks[0]), row)
    }
}

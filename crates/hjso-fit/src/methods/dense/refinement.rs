//! Where the basis must be finer, and how fine it may get.

use std::f64::consts::TAU;

use super::blocks::Shape;
use super::problem::Problem;
use super::rows::Rows;
use super::tensor::{Basis, Table, on_grid};
use crate::diagnostics::summary::squares;
use crate::methods::basis::Axis;
use crate::methods::meter::{Meter, SECOND};
use crate::model::{VARIABLES, total};

/// The factors by which a refinement multiplies the cells: as a rule, and where that is too costly.
const GROWTHS: [f64; 2] = [1.8, 1.3];
/// The work of one factorisation, and its entries: 720 MB.
const ROOM: (f64, f64) = (5.0 * SECOND, 9e7);
const MOST_INTERVALS: usize = 600;

pub(super) fn has_room(problem: &Problem, basis: &Basis) -> bool {
    let shape = Shape::new(basis, problem.statement.unknown.len());
    shape.work() <= ROOM.0
        && shape.entries() <= ROOM.1
        && basis.axes.iter().all(|axis| axis.intervals() <= MOST_INTERVALS)
}

/// A finer basis, placed to make the error in the equations least, and the same `values` on it. `None` if there is no room.
pub(super) fn refined(rows: &Rows<'_>, values: &[f64], meter: &Meter) -> Option<(Basis, Vec<f64>)> {
    let (problem, basis, count) = (rows.problem, &rows.basis, rows.problem.parameters());
    let residuals = rows.residuals(values, meter);
    let sizes = rows.sizes(&residuals);
    let along = |(variable, axis): (usize, &Axis)| {
        let mut errors = vec![0.0; axis.intervals()];
        for field in 0..rows.fields() {
            // Lines through the other axes' inner nodes, where the data hold the fields best.
            let table = |(own, other): (usize, &Axis)| match own == variable {
                true => Table::identity(other.len()),
                false => Table::new(
                    other,
                    &other.breaks.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])).collect::<Vec<_>>(),
                    0,
                ),
            };
            let tables: Vec<Table> = basis.axes.iter().enumerate().map(table).collect();
            let lines = on_grid(&tables.iter().collect::<Vec<_>>(), &values[count..][rows.range(field)]);
            let (stride, mut ripples): (usize, _) =
                (tables[variable + 1..].iter().map(|table| table.firsts.len()).product(), vec![0.0; errors.len()]);
            for (block, offset) in
                lines.chunks_exact(stride * axis.len()).flat_map(|block| (0..stride).map(move |offset| (block, offset)))
            {
                ripples
                    .iter_mut()
                    .zip(axis.errors(|k| block[k * stride + offset]))
                    .for_each(|(sum, own)| *sum += own * own * (axis.len() as f64 / lines.len() as f64));
            }
            for (k, law) in problem.laws.iter().enumerate().filter(|(_, law)| law.at == [None; VARIABLES]) {
                for &(input, _, order) in
                    law.reads.iter().filter(|read| read.1 == field && total(read.2) == usize::from(read.2[variable]))
                {
                    let slope = squares(rows.output(&residuals, k, Some(input))) / sizes[k].powi(2);
                    for ((error, ripple), ends) in errors.iter_mut().zip(&ripples).zip(axis.breaks.windows(2)) {
                        let (width, length) = (ends[1] - ends[0], problem.statement.variables[variable].length());
                        *error += slope * ripple * (TAU / width).powi(2 * i32::from(order[variable])) * width / length;
                    }
                }
            }
        }
        errors.into_iter().map(f64::sqrt).collect::<Vec<f64>>()
    };
    let errors: Vec<Vec<f64>> = basis.axes.iter().enumerate().map(along).collect();
    let finer = GROWTHS
        .iter()
        .map(|&growth| Basis::new(basis.mesh.refined(&errors, growth), &problem.degrees))
        .find(|finer| has_room(problem, finer))?;
    let values = [&values[..count], &basis.transfer(&values[count..], &finer)].concat();
    Some((finer, values))
}

//! The sizes of the fields and of the equations' terms, which make every weight independent of units.

use super::problem::Problem;
use super::relations;
use super::scheme::Nodes;
use super::state::{Scale, State};
use crate::diagnostics::summary::{golden, mean_and_deviation, squares};
use crate::methods::pinn::rows::{self, Block, Rows, Slot};
use crate::methods::pinn::tile::Tile;
use crate::model::{Input, total};

/// Measures the fields and the relations anew, and returns the greatest factor by which a size has changed.
pub(super) fn update(problem: &Problem, state: &mut State) -> f64 {
    let samples = state.samples(&problem.statement);
    for (index, samples) in samples.chunks_exact(State::SAMPLES).enumerate() {
        let (mean, deviation) = mean_and_deviation(samples);
        let spread = deviation.max(0.1 * mean.abs());
        // A measured field keeps the spread of its data. One that is zero but for rounding keeps its guess.
        if problem.series_of(state.unknowns[index].field).next().is_none() && spread > 1e-11 * state.spreads[index] {
            state.spreads[index] = spread;
        }
    }
    let rows = state.rows(relations::terms(problem, state, Nodes::Training));
    let mut tile = Tile::new(&rows);
    let scales: Vec<Scale> = rows.blocks.iter().map(|block| measure(problem, state, &rows, block, &mut tile)).collect();
    let factor = |(new, old): (&Scale, &Scale)| (new.size / old.size).max(old.size / new.size);
    let change = scales.iter().zip(&state.scales).map(factor).fold(1.0, f64::max);
    state.scales = scales;
    change
}

fn measure(problem: &Problem, state: &State, rows: &Rows, block: &Block, tile: &mut Tile) -> Scale {
    // Mean squares: of the relation, and of each varied input's slope and value.
    let (mut mismatch, mut sums) = (0.0, vec![(0.0, 0.0); block.varied.len()]);
    for span in tile.spans(rows, block.site) {
        let count = span.len();
        let mean = |values: &[f64]| {
            let weighted = span.clone().zip(values).map(|(point, value)| (block.term.factor(point) * value).powi(2));
            weighted.filter(|square| square.is_finite()).sum::<f64>()
        };
        tile.forward(rows, &state.values, block.site, &span, Some(block));
        tile.run(block, &block.partials, &state.values, &span);
        mismatch += mean(&tile.outputs[..count]);
        for ((slot, slopes), sum) in block.slopes(&tile.outputs, count).zip(&mut sums) {
            sum.0 += mean(slopes);
            if let Slot::Channel(channel) = slot {
                sum.1 += mean(&tile.channels[channel * count..][..count]);
            }
        }
    }
    let (mut by_fields, mut by_parameters, mut slopes) = (0.0, 0.0, Vec::new());
    for (&index, (slope, value)) in block.varied.iter().zip(sums) {
        let (input, mut slope) = (block.term.formula.inputs[index], slope.sqrt());
        match input {
            Input::Field { field, order, .. } => {
                let position = rows::position(&state.unknowns, field);
                let factor = state.unknowns[position].factor(order);
                let lengths = problem.statement.variables.iter().zip(order);
                let gentlest = lengths.fold(state.spreads[position], |size, (v, k)| size / v.length().powi(k.into()));
                slope /= factor;
                by_fields += slope * if total(order) == 0 { gentlest } else { gentlest.max(factor * value.sqrt()) };
            }
            Input::Parameter(k) => by_parameters += slope * state.values[k].abs(),
            _ => {}
        }
        slopes.push((input, slope));
    }
    let size = [by_fields.max(mismatch.sqrt()), by_parameters].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
    let size = if by_fields == 0.0 { size.max(by_parameters) } else { size };
    Scale { size, slopes: slopes.into_iter().map(|(input, slope)| (input, slope / size)).collect() }
}

/// The relative error that rounding the coefficients leaves in the relations. It grows as a mesh is refined.
pub(super) fn rounding(problem: &Problem, state: &State) -> f64 {
    const MAGNIFIED: f64 = 1024.0;
    let rows = relations::scaled(problem, state, Nodes::Training);
    let shake = |(k, value): (usize, &f64)| value * (1.0 + MAGNIFIED * f64::EPSILON * (golden(k) - 0.5));
    let shaken = rows.evaluate(&state.values.iter().enumerate().map(shake).collect::<Vec<_>>());
    let changes: Vec<f64> = rows.evaluate(&state.values).into_iter().zip(shaken).map(|(a, b)| a - b).collect();
    (squares(&changes).sqrt() / MAGNIFIED).max(f64::EPSILON)
}

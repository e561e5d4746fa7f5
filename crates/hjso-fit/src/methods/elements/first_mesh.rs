//! The mesh to begin with: even, but fine enough for the starts and the sources that the model states.

use super::geometry::{Gauge, Scalars};
use super::model::Model;
use super::nodes::indices;
use crate::methods::basis::Point;
use crate::methods::basis::{Line, Mesh};

/// By dimension: the degree of the splines, the intervals along each axis, and the most that sharp formulas add.
const DEGREE: [usize; 3] = [5, 4, 3];
const INTERVALS: [f64; 3] = [16.0, 8.0, 5.0];
const MOST_ADDED: [f64; 3] = [200.0, 20.0, 5.0];
/// By dimension, the steps along each axis at which a formula is read, and the intervals added towards a corner.
const SAMPLES: [usize; 3] = [4096, 192, 40];
const LAYERS: [usize; 3] = [0, 3, 1];
/// The times at which a source is read.
const TIMES: usize = 5;
/// An equation smooths its source, so that needs only this share of the intervals that a start would.
const SOURCE_SHARE: f64 = 0.6;

pub(super) fn first_mesh(model: &Model, values: &[f64]) -> Mesh {
    let (gauge, dimension, [start, end]) = (Gauge::new(values), model.dimension(), model.span(0));
    let (kind, count) = (dimension - 1, SAMPLES[dimension - 1]);
    let anchors: Vec<_> = (0..dimension).map(|axis| model.geometry.anchors(&gauge, axis, model.range(axis))).collect();
    let mut added = vec![vec![0.0_f64; count]; dimension];
    for (formula, is_start, may_move) in &model.given {
        for k in 0..if *is_start || !model.equations.is_timed() { 1 } else { TIMES } {
            let share = if *is_start { 0.0 } else { (k as f64 + 0.382) / TIMES as f64 };
            model.set_time(0, start + share * (end - start), |input, value| gauge.set(input, value));
            for (added, own) in added.iter_mut().zip(needs(model, &gauge, formula, &anchors)) {
                let peak = own.iter().fold(0.0, |most: f64, &need| most.max(need));
                let least = if *may_move { 0.5 * peak } else { 0.0 };
                let share = if *is_start { 1.0 } else { SOURCE_SHARE };
                added.iter_mut().zip(own).for_each(|(added, own)| *added = added.max(share * own.max(least)));
            }
        }
    }
    let line = |(anchors, added): (&Vec<(f64, bool)>, &Vec<f64>)| {
        let even = INTERVALS[kind] / count as f64;
        let beyond: f64 = added.iter().map(|need| (need - even).max(0.0)).sum();
        let kept = (MOST_ADDED[kind] / beyond).min(1.0);
        let mut wanted: Vec<f64> = added.iter().map(|need| even + kept * (need - even).max(0.0)).collect();
        // An interval is at most about half as long again as its neighbour.
        let forth = (1..count).map(|k| (k, k - 1));
        for (to, from) in forth.clone().chain(forth.rev().map(|(to, from)| (from, to))) {
            wanted[to] = wanted[to].max(1.0 / (1.0 / wanted[from] + 0.4));
        }
        Line::new(anchors, &wanted, LAYERS[kind])
    };
    let degree = DEGREE[kind].max(if model.order() > 2 { 5 } else { 0 });
    Mesh { lines: anchors.iter().zip(&added).map(line).collect(), degree, level: 0 }
}

/// By axis and step, the intervals that `formula` needs there: about one for each radian of its shortest wave.
fn needs(model: &Model, gauge: &Gauge, formula: &Scalars, anchors: &[Vec<(f64, bool)>]) -> Vec<Vec<f64>> {
    let (dimension, count) = (model.dimension(), SAMPLES[model.dimension() - 1]);
    let counts = std::array::from_fn(|axis| if axis < dimension { count } else { 1 });
    let place = |axis: usize, k: usize| {
        if axis < dimension { model.range(axis).at((k as f64 + 0.5) / count as f64) } else { 0.0 }
    };
    let read =
        |point: Point| if model.geometry.zone(gauge, point).is_ok() { gauge.at(formula, point) } else { f64::NAN };
    let values: Vec<f64> =
        indices(counts).map(|index| read(std::array::from_fn(|axis| place(axis, index[axis])))).collect();
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) = (finite().fold(f64::INFINITY, f64::min), finite().fold(f64::NEG_INFINITY, f64::max));
    let size = 0.5 * (high - low).max(1e-3 * high.abs());
    let along = |axis: usize| {
        let (stride, mut needs) = (counts[axis + 1..].iter().product::<usize>(), vec![0.0_f64; count]);
        let is_clear = |k: usize| {
            !anchors[axis].iter().any(|anchor| (place(axis, k - 2)..=place(axis, k + 2)).contains(&anchor.0))
        };
        for (at, index) in indices(counts)
            .enumerate()
            .filter(|(_, index)| (2..count - 2).contains(&index[axis]) && is_clear(index[axis]))
        {
            let fourth: f64 = [1.0, -4.0, 6.0, -4.0, 1.0]
                .iter()
                .enumerate()
                .map(|(k, weight)| weight * values[at + k * stride - 2 * stride])
                .sum();
            needs[index[axis]] = needs[index[axis]]
                .max((fourth.abs() / size).sqrt().sqrt().min(f64::MAX) * f64::from(fourth.is_finite() && size > 0.0));
        }
        needs
    };
    (0..dimension).map(along).collect()
}

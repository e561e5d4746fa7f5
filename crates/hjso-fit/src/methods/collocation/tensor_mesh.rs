//! Refines a product of meshes where the splines' own error is largest.

use super::corners::Corners;
use super::problem::Problem;
use super::state::State;
use crate::data::{Points, Rule};
use crate::methods::basis::equidistribute;
use crate::methods::pinn::space::Form;
use crate::methods::pinn::spline::{self, Axis};
use crate::model::Input;

/// By variable and interval: the error that the interval adds to the relations, from the jumps in the splines' highest
/// derivative. The residuals themselves would not say which variable is to blame.
fn interval_errors(problem: &Problem, corners: &Corners, state: &State) -> Vec<Vec<f64>> {
    let mut errors: Vec<Vec<f64>> = state.meshes.iter().map(|breaks| vec![0.0; breaks.len() - 1]).collect();
    for (index, unknown) in state.unknowns.iter().enumerate().filter(|(index, _)| problem.orders[*index].is_some()) {
        let Form::Splines(axes) = &unknown.form else { continue };
        let mut lines = state.values[unknown.range.clone()].to_vec();
        for (position, (axis, &variable)) in axes.iter().zip(&unknown.variables).enumerate().rev() {
            let others = (position + 1..axes.len()).chain(0..position);
            let supports: Vec<_> = others.map(|other| (unknown.variables[other], supports(&axes[other]))).collect();
            let (centres, volumes) = Points::product(&supports);
            let volume = |line: usize, at: f64| {
                let mut point = centres.get(line);
                point[variable] = Some(at);
                volumes[line] * corners.weight(point, true)
            };
            let jumps = mean_square_jumps(axis, &lines, volume);
            for (interval, pair) in axis.breaks.windows(2).enumerate() {
                let width = pair[1] - pair[0];
                let size =
                    unknown.scale * width.powi(axis.degree as i32) / std::f64::consts::TAU.powi(axis.degree as i32);
                let gain = gain(problem, state, index, variable, width);
                let share = width / problem.statement.variables[variable].length();
                errors[variable][interval] +=
                    0.5 * (jumps[interval] + jumps[interval + 1]) * (size * gain).powi(2) * share;
            }
            lines = spline::transposed(&lines, axis.len());
        }
    }
    errors.into_iter().map(|errors| errors.into_iter().map(f64::sqrt).collect()).collect()
}

/// The middle of each B-spline of `axis`, and the share of the range that it covers.
fn supports(axis: &Axis) -> Rule {
    let (breaks, last) = (&axis.breaks, axis.intervals());
    let ends = (0..axis.len()).map(|k| (breaks[k.saturating_sub(axis.degree)], breaks[(k + 1).min(last)]));
    let total = axis.width() as f64 * (breaks[last] - breaks[0]);
    let (nodes, weights) = ends.map(|(low, high)| (0.5 * (low + high), (high - low) / total)).unzip();
    Rule { nodes, weights }
}

/// At each break. The two ends take the value of their neighbours.
fn mean_square_jumps(axis: &Axis, lines: &[f64], volume: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    let highest: Vec<_> =
        (0..axis.intervals()).map(|first| axis.basis(axis.breaks[first], first, axis.degree)).collect();
    let mut jumps = vec![0.0; axis.intervals() + 1];
    for (index, line) in lines.chunks_exact(axis.len()).enumerate() {
        let level =
            |first: usize| line[first..][..axis.width()].iter().zip(highest[first]).map(|(c, b)| c * b).sum::<f64>();
        for (inner, jump) in jumps.iter_mut().enumerate().take(axis.intervals()).skip(1) {
            *jump += volume(index, axis.breaks[inner]) * (level(inner) - level(inner - 1)).powi(2);
        }
    }
    (jumps[0], jumps[axis.intervals()]) = (jumps[1], jumps[axis.intervals() - 1]);
    jumps
}

/// How much a ripple in an unknown, with this wavelength along `variable`, shows in the relations and the data.
fn gain(problem: &Problem, state: &State, index: usize, variable: usize, wavelength: f64) -> f64 {
    let one = |&(input, slope): &(Input, f64)| match input {
        Input::Field { field, order, at } if field == state.unknowns[index].field && at[variable].is_none() => {
            let length =
                |other: usize| if other == variable { wavelength } else { problem.statement.variables[other].length() };
            let waves = (0..problem.statement.variables.len())
                .map(|v| (std::f64::consts::TAU / length(v)).powi(order[v].into()));
            slope * waves.product::<f64>()
        }
        _ => 0.0,
    };
    state.scales.iter().flat_map(|scale| &scale.slopes).map(one).sum::<f64>()
        + 1.0 / (state.spreads[index] * state.weight.max(1.0))
}

/// Meshes with about `growth` times the coefficients, placed to make the error least. Every variable gains intervals.
pub(super) fn refined(problem: &Problem, corners: &Corners, state: &State, growth: f64) -> Vec<Vec<f64>> {
    let errors = interval_errors(problem, corners, state);
    let meshes = |threshold: f64| -> Vec<Vec<f64>> {
        let mesh = |(breaks, errors): (&Vec<f64>, &Vec<f64>)| {
            // Cutting an interval into n pieces divides its error by about n⁴.
            let pieces = errors.iter().map(|error| (error / threshold).powf(2.0 / 9.0).clamp(0.6, 4.0));
            let shares = graded(breaks, pieces.map(|pieces| if pieces.is_nan() { 1.0 } else { pieces }).collect());
            let least = errors.len() + errors.len().div_ceil(10);
            equidistribute(breaks, &shares, least.max(shares.iter().sum::<f64>().round() as usize))
        };
        state.meshes.iter().zip(&errors).map(mesh).collect()
    };
    let largest = errors.iter().flatten().fold(f64::MIN_POSITIVE, |most, &error| most.max(error));
    let mut trials = (0..120).map(|step| meshes(largest * 0.8_f64.powi(step)));
    let wanted = growth * state.coefficients() as f64;
    trials.find(|meshes| problem.coefficients(state, meshes) as f64 >= wanted).unwrap_or_else(|| meshes(0.0))
}

/// Raises the numbers of `pieces` until the new widths change gradually along the mesh.
fn graded(breaks: &[f64], pieces: Vec<f64>) -> Vec<f64> {
    let old: Vec<f64> = breaks.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut new: Vec<f64> = old.iter().zip(pieces).map(|(width, pieces)| width / pieces).collect();
    let forth = (1..old.len()).map(|k| (k, k - 1));
    for (to, from) in forth.clone().chain(forth.rev().map(|(to, from)| (from, to))) {
        new[to] = new[to].min(new[from] + 0.25 * (old[to] + old[from]));
    }
    old.iter().zip(new).map(|(old, new)| old / new).collect()
}

/// The Gauss points in each of this many intervals: at least half as many again as there are B-splines.
pub(super) fn nodes(intervals: usize) -> usize {
    (3 * (intervals + 6)).div_ceil(2 * intervals).max(2)
}

/// Roughly the rows of a stage on `meshes`.
pub(super) fn rows(problem: &Problem, meshes: &[Vec<f64>]) -> usize {
    let points: usize = meshes.iter().map(|breaks| (breaks.len() - 1) * nodes(breaks.len() - 1)).product();
    let equations = problem.statement.relations.iter().filter(|relation| relation.is_equation()).count();
    points * equations + problem.statement.measurements()
}

/// Roughly the arithmetic of one factorisation on these `bases`: the rows times the square of the bandwidth.
pub(super) fn arithmetic(rows: usize, bases: &[Vec<Axis>]) -> f64 {
    let band = |axes: &Vec<Axis>| {
        let longest = axes.iter().max_by_key(|axis| axis.len());
        let share = longest.map_or(1.0, |axis| axis.width() as f64 / axis.len() as f64);
        share * axes.iter().map(Axis::len).product::<usize>() as f64
    };
    rows as f64 * bases.iter().map(band).sum::<f64>().powi(2)
}

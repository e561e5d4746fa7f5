//! The first mesh and the first fields: least-squares splines through the data, as fine as cross-validation favours.

use super::blocks::{Blocks, Shape};
use super::gram::{add_scattered, stencil_len};
use super::problem::{Problem, Reading};
use super::tensor::Basis;
use crate::data::Series;
use crate::diagnostics::summary::{golden, mean_and_deviation};
use crate::methods::basis::{Line, Mesh};
use crate::methods::meter::{Halt, Meter, SECOND};
use crate::model::{VARIABLES, Variable};

/// A series is represented by this many measurements.
const SAMPLE: usize = 12_000;
/// Fills the gaps between the data: a coefficient of one spread from the mean costs as much as missing a measurement by
/// this share of it.
const RIDGE: f64 = 3e-3;
/// The factor between the numbers of intervals that are tried, and what one must gain.
const STEP: f64 = 1.5;
const GAIN: f64 = 0.95;
/// Thin layers show no gain until the intervals come near their width. While the splines leave more than this share of the
/// spread and nothing is lost either, up to so many steps are taken, and else two.
const LAYERED: f64 = 0.05;
const MOST_STEPS: i32 = 5;
/// Splines that leave this share of the spread may be too coarse for any one more step to show a gain.
const UNRESOLVED: f64 = 0.35;
/// Below this share, the equations say better where the mesh must be finer.
const RESOLVED: f64 = 1e-3;
/// New intervals go where the residuals are, by this power of their mean square.
const FOCUS: f64 = 0.35;
/// The most coefficients for each measurement.
const MOST_USED: f64 = 0.7;
/// The most work of a factorisation for one field.
const MOST_WORK: f64 = 0.1 * SECOND;

/// Splines through the data.
pub(super) struct Smoothed {
    pub basis: Basis,
    /// Of all fields. Those without data are zero.
    pub coefficients: Vec<f64>,
    /// The error to be expected at a new point, over the spread of the data: a geometric mean over the fields.
    pub error: f64,
    /// By axis and interval, the mean square of the residuals there, over that of all.
    misses: Vec<Vec<f64>>,
}

/// `basis` with the intervals of each axis cut into about so many pieces.
pub(super) fn cut(problem: &Problem, basis: &Basis, pieces: impl Fn(usize, usize) -> f64) -> Basis {
    Basis::new(cut_mesh(&basis.mesh, pieces), &problem.degrees)
}

fn cut_mesh(mesh: &Mesh, pieces: impl Fn(usize, usize) -> f64) -> Mesh {
    let line = |(axis, line): (usize, &Line)| {
        let pieces: Vec<f64> = (0..line.intervals()).map(|interval| pieces(axis, interval)).collect();
        let total: f64 = pieces.iter().sum();
        // `cut` rounds up.
        line.cut(&pieces.iter().map(|own| own * (total.round().max(2.0) - 1e-6) / total).collect::<Vec<_>>())
    };
    Mesh { lines: mesh.lines.iter().enumerate().map(line).collect(), ..*mesh }
}

/// Appends the coefficients of a field to `smoothed`, and adds its misses. Returns its error, if it has data.
fn fit(problem: &Problem, field: usize, smoothed: &mut Smoothed, meter: &Meter) -> Result<Option<f64>, Halt> {
    let basis = &smoothed.basis;
    let own = problem.statement.series.iter().zip(&problem.readings).filter(|pair| pair.1.field == field);
    let thinned = |series: &Series| {
        let kept = (0..series.len().min(SAMPLE))
            .map(|k| if series.len() > SAMPLE { (golden(k) * series.len() as f64) as usize } else { k });
        series.select(&kept.collect::<Vec<_>>())
    };
    let (series, readings): (Vec<_>, Vec<Reading>) = own.map(|(series, reading)| (thinned(series), reading)).unzip();
    // In the units of the field.
    let factors: Vec<f64> =
        readings.iter().map(|one| one.unit(&problem.statement.variables).copysign(one.factor)).collect();
    let scaled = |(series, factor): (&Series, &f64)| series.measured.iter().map(|value| factor * value).collect();
    let parts: Vec<Vec<f64>> = series.iter().zip(&factors).map(scaled).collect();
    let measured = parts.concat();
    let used = basis.len() as f64 / measured.len() as f64;
    if used > MOST_USED {
        smoothed.coefficients.resize(smoothed.coefficients.len() + basis.len(), 0.0);
        return Ok((!measured.is_empty()).then_some(f64::INFINITY));
    }
    let (mean, spread) = match readings.iter().all(Reading::is_value) {
        true => mean_and_deviation(&measured),
        false => (0.0, parts.iter().map(|part| mean_and_deviation(part).1).sum::<f64>() / parts.len() as f64),
    };
    let (mut stencil, mut coefficients) = (vec![0.0; stencil_len(basis)], vec![0.0; basis.len()]);
    let map = |k: usize| {
        basis
            .scattered(&series[k].points, &readings[k].order, &[None; VARIABLES])
            .times(readings[k].factor * factors[k])
    };
    let maps: Vec<_> = (0..series.len()).map(map).collect();
    for (rows, part) in maps.iter().zip(&parts) {
        add_scattered(rows, &vec![1.0; rows.len()], &mut stencil);
        rows.add_transposed(&part.iter().map(|value| value - mean).collect::<Vec<_>>(), 1, &mut coefficients);
        meter.spend((rows.len() * rows.offsets.len().pow(2) / 10) as f64)?;
    }
    let mut blocks = Blocks::zeros(basis, 1);
    blocks.add(basis, [0; 2], 1.0, &stencil);
    (0..basis.len()).for_each(|k| *blocks.diagonal(k) += RIDGE * RIDGE);
    if !blocks.factor(meter)? {
        return Err(Halt::Broken("the data are not finite".to_owned()));
    }
    blocks.solve(&mut coefficients, 1, meter);
    coefficients.iter_mut().for_each(|coefficient| *coefficient += mean);
    let fitted = maps.iter().flat_map(|rows| rows.values(&coefficients, 1));
    let squares: Vec<f64> = fitted.zip(&measured).map(|(fit, measured)| (fit - measured).powi(2)).collect();
    let square = mean_and_deviation(&squares).0;
    for (variable, (axis, misses)) in basis.axes.iter().zip(&mut smoothed.misses).enumerate() {
        // A few measurements of the usual size are added to each, so that an interval with hardly any does not stand out.
        let mut sums = vec![(3.0 * square, 3.0); axis.intervals()];
        for (&place, own) in series.iter().flat_map(|series| &series.points.columns[variable]).zip(&squares) {
            let sum = &mut sums[axis.interval(place)];
            *sum = (sum.0 + own, sum.1 + 1.0);
        }
        misses.iter_mut().zip(sums).for_each(|(miss, (sum, count))| *miss = miss.max(sum / count / square));
    }
    smoothed.coefficients.extend(coefficients);
    Ok(Some(if spread > 0.0 { square.sqrt() / spread / (1.0 - used) } else { 0.0 }))
}

/// Its error is infinite if the mesh is too fine. Snapshots are joined by straight lines, whatever the mesh says of time.
fn trial(problem: &Problem, mut mesh: Mesh, meter: &Meter) -> Result<Smoothed, Halt> {
    let (time, mut degrees) = (problem.statement.time, problem.degrees.clone());
    if let Some(last) = problem.snapshots.len().checked_sub(1) {
        (mesh.lines[time], degrees[time]) = (Line { breaks: problem.snapshots.clone(), anchors: vec![0, last] }, 1);
    }
    let basis = Basis::new(mesh, &degrees);
    let misses = basis.axes.iter().map(|axis| vec![0.0; axis.intervals()]).collect();
    let (mut smoothed, mut logs) =
        (Smoothed { basis, coefficients: Vec::new(), error: f64::INFINITY, misses }, Vec::new());
    if Shape::new(&smoothed.basis, 1).work() <= MOST_WORK {
        for field in 0..problem.statement.unknown.len() {
            logs.extend(fit(problem, field, &mut smoothed, meter)?.map(|error| error.max(0.1 * RESOLVED).ln()));
        }
        smoothed.error = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    }
    Ok(smoothed)
}

pub(super) fn smooth(problem: &Problem, meter: &Meter) -> Result<Smoothed, Halt> {
    let line = |variable: &Variable| Line::new(&[(variable.low, false), (variable.high, false)], &[2.0], 0);
    let degree = problem.degrees.iter().copied().min().unwrap_or(0);
    let mesh = Mesh { lines: problem.statement.variables.iter().map(line).collect(), degree, level: 0 };
    let mut best = trial(problem, mesh, meter)?;
    let mut wider = best.basis.mesh.clone();
    while best.error > UNRESOLVED {
        wider = cut_mesh(&wider, |_, _| STEP);
        match trial(problem, wider.clone(), meter)? {
            found if found.error < GAIN * best.error => best = found,
            found if found.error.is_infinite() => break,
            _ => {}
        }
    }
    if best.error.is_infinite() {
        return Err(Halt::Broken("the data are too few".to_owned()));
    }
    // By axis: whether to try it finer. One that has gained nothing is tried again once another has.
    let mut is_open = vec![true; problem.degrees.len()];
    while let Some(axis) = is_open.iter().position(|&is_open| is_open).filter(|_| best.error > RESOLVED) {
        is_open[axis] = false;
        let is_sampled = axis == problem.statement.time && !problem.snapshots.is_empty();
        for factor in (1..=MOST_STEPS).filter(|_| !is_sampled).map(|steps| STEP.powi(steps)) {
            let pieces = |own: usize, k: usize| {
                if own == axis { (factor * best.misses[axis][k].powf(FOCUS)).clamp(0.8, 3.0 * factor) } else { 1.0 }
            };
            let found = trial(problem, cut_mesh(&best.basis.mesh, pieces), meter)?;
            if found.error < GAIN * best.error {
                (best, is_open) = (found, vec![true; is_open.len()]);
                break;
            } else if GAIN * found.error > best.error
                || (best.error < LAYERED && (found.error > best.error || factor > STEP))
            {
                break;
            }
        }
    }
    for axis in 0..problem.degrees.len() {
        while best.basis.axes[axis].intervals() > 2 {
            let found = trial(
                problem,
                cut_mesh(&best.basis.mesh, |own, _| if own == axis { STEP.recip() } else { 1.0 }),
                meter,
            )?;
            if found.error >= best.error {
                break;
            }
            best = found;
        }
    }
    Ok(best)
}

//! Where each start begins, and how many a fit deserves.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::misfit::{self, Severity};
use super::stage::{self, Nodes};
use super::state::State;
use super::task::{Scheme, Task, squares};
use crate::pinn::Parameter;
use crate::pinn::dataset::Series;
use crate::pinn::points::Points;
use crate::pinn::rows::Term;

/// How one start begins.
pub(super) struct Plan {
    pub number: usize,
    pub interest: Vec<f64>,
    pub weight: f64,
    /// Whether the fields are first fitted to the starting parameters.
    pub held: bool,
    /// Whether measured fields start as constants too.
    pub flat: bool,
}

impl Plan {
    /// The user's start, then the same with other weights, and then starts ever further from it.
    pub fn new(task: &Task<'_, '_>, number: usize, flat: bool) -> Self {
        // A low weight leads most starts to one optimum, which is its virtue, and a high one keeps them apart.
        let (weight, held) = match (number, task.scheme) {
            _ if task.statement.series.is_empty() => (1.0, true),
            (0, _) => (0.1, task.has_hidden_field()),
            (_, Scheme::Line) => [(0.01, false), (1.0, true), (300.0, true), (1e5, true), (0.1, true)][number % 5],
            _ => [(0.01, false), (1.0, true)][number % 2],
        };
        let plain = match task.scheme {
            Scheme::Curve => 1,
            Scheme::Line if !task.statement.series.is_empty() => 3,
            Scheme::Grid if !task.statement.series.is_empty() => 1,
            _ => 2,
        };
        let interest = number.checked_sub(plain).map_or(task.statement.starts(), |draw| drawn(task, draw));
        // Fields of zero may be a saddle, as they are for the integral of a square.
        Self { number, interest, weight, held, flat: flat || (task.statement.series.is_empty() && number % 2 == 1) }
    }

    /// The `best` fit with the signs of the user's start, if it has others: `c` and `-c` often fit equally well.
    pub fn mirrored(task: &Task<'_, '_>, best: &State) -> Option<Self> {
        let signed = |(value, start): (&f64, f64)| if start == 0.0 { *value } else { value.copysign(start) };
        let interest: Vec<f64> = best.interest().iter().zip(task.statement.starts()).map(signed).collect();
        let parameters = task.statement.parameters.iter().zip(&interest);
        let is_allowed = parameters.into_iter().all(|((_, p), value)| (p.lower..=p.upper).contains(value));
        (interest != best.interest() && is_allowed && !task.statement.series.is_empty()).then(|| Self {
            interest,
            held: true,
            ..Self::new(task, 0, false)
        })
    }
}

fn drawn(task: &Task<'_, '_>, draw: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(task.solver.seed.wrapping_add((draw as u64 + 1) << 32));
    let reach = [1.0, 0.3, 2.0, 1.0, 4.0][draw % 5];
    let one = |(k, (_, parameter)): (usize, &(String, Parameter))| {
        let (start, best) = (parameter.start, task.best.as_ref());
        // A wrong optimum often has some parameters right, so every other start keeps about half of the best.
        if let Some(best) = best.filter(|_| draw % 2 == 1 && random.random()) {
            return best.values[k];
        }
        let natural = best.and_then(|best| best.natural_size(k)).unwrap_or(1.0);
        let size = if start == 0.0 { natural.copysign(if parameter.upper > 0.0 { 1.0 } else { -1.0 }) } else { start };
        let trial = size * (reach * random.sample::<f64, _>(StandardNormal)).exp();
        let range = parameter.upper - parameter.lower;
        match () {
            () if !parameter.is_free() => start,
            () if (parameter.lower..=parameter.upper).contains(&trial) => trial,
            () if range.is_finite() => parameter.lower + range * random.random_range(0.05..0.95),
            () => start,
        }
    };
    task.statement.parameters.iter().enumerate().map(one).collect()
}

/// How far the fit in `state` is from being what a right optimum would be.
pub(super) fn suspicion(task: &Task<'_, '_>, state: &State) -> Severity {
    let error = squares(&stage::errors(task, state, Nodes::Training)).sqrt();
    let is_unsolved = error > if task.is_exact() { 1e-5 } else { super::region::HOPELESS };
    match misfit::worst(task, state) {
        _ if is_unsolved => Severity::Gross,
        // The residuals of a wrong optimum look like noise where the data are sparse.
        Severity::Noise | Severity::Pattern if state.fit.misfit > 0.3 => Severity::Gross,
        severity => severity,
    }
}

/// Whether start `number` is worth making, after `work` has gone into those after the first.
pub(super) fn is_deserved(task: &Task<'_, '_>, suspicion: Severity, number: usize, work: f64) -> bool {
    let (least, most) = match task.scheme {
        Scheme::Curve => ([1, 12, 20, 40], [1, 30, 100, 400]),
        Scheme::Line if task.has_hidden_field() => ([1, 2, 3, 6], [1, 12, 24, 80]),
        Scheme::Line => ([1, 2, 3, 6], [1, 5, 12, 60]),
        Scheme::Grid => ([1, 1, 1, 3], [1, 1, 3, 12]),
        Scheme::Network => ([1, 1, 1, 2], [1, 1, 1, 2]),
    };
    let level = suspicion as usize;
    let allowed = [0.0, 3e6, 5e6, 1.5e7][level] * if task.has_hidden_field() { 2.0 } else { 1.0 };
    number < least[level] || (number < most[level] && work < allowed)
}

/// Whether an earlier start has passed this point, and so has shown where it leads.
pub(super) fn is_repeat(task: &mut Task<'_, '_>, state: &State) -> bool {
    let here = [&[state.fit.total][..], state.interest()].concat();
    let is_near = |there: &[f64]| here.iter().zip(there).all(|(a, b)| (a - b).abs() <= 0.01 * a.abs());
    let is_known =
        task.visited.iter().any(|(weight, there)| (weight / state.weight).ln().abs() < 0.2 && is_near(there));
    task.visited.push((state.weight, here));
    is_known
}

/// What a further start must do to replace the best so far.
pub(super) struct Rival {
    /// The total error to get below.
    pub total: f64,
    /// Sparse data can always be met by a solution that races between them, or by parameters that run off until the
    /// equations say nothing. These limits on the mesh and on each parameter keep such fits out.
    intervals: usize,
    reach: Vec<f64>,
}

impl Rival {
    pub const NONE: Self = Self { total: f64::INFINITY, intervals: usize::MAX, reach: Vec::new() };

    /// Of optima that the data cannot choose between, the earlier is kept, unless the later is `preferred`.
    pub fn new(task: &Task<'_, '_>, suspicion: Severity, preferred: bool) -> Self {
        let Some(best) = &task.best else { return Self::NONE };
        let margin = (0.5 / task.statement.measurements() as f64).min(0.01);
        let (mut intervals, mut factor) = (2 * best.meshes[0].len(), 1e2);
        if suspicion == Severity::Gross {
            let longest = task.statement.series.iter().map(Series::len).max().unwrap_or(100);
            (intervals, factor) = (intervals.max(6 * longest.min(500)), 1e8);
        }
        let total = best.fit.total * if preferred { 1.0 + margin } else { 1.0 - margin };
        Self { total, intervals, ..Self::leash(task, best, factor) }
    }

    /// Only keeps each parameter within `factor` times its size in `state`.
    pub fn leash(task: &Task<'_, '_>, state: &State, factor: f64) -> Self {
        let size = |(k, start): (usize, f64)| {
            let size = state.values[k].abs().max(start.abs()).max(state.natural_size(k).unwrap_or(0.0));
            if size > 0.0 { factor * size } else { f64::INFINITY }
        };
        Self { reach: task.statement.starts().into_iter().enumerate().map(size).collect(), ..Self::NONE }
    }

    pub fn rules_out(&self, state: &State) -> bool {
        state.meshes[0].len() > self.intervals
            || state.values.iter().zip(&self.reach).any(|(v, reach)| v.abs() > *reach)
    }
}

/// Whether the fit swings as widely between neighbouring measurements as these do in all, as an alias does.
pub(super) fn is_alias(task: &Task<'_, '_>, state: &State) -> bool {
    task.statement.series.iter().zip(&task.spreads).any(|(series, spread)| {
        let [variable] = task.statement.fields[series.field].variables[..] else { return false };
        let at = |share: f64| {
            let mut points = Points::empty(series.len() - 1);
            let between = series.points.columns[variable].windows(2).map(|pair| pair[0] + share * (pair[1] - pair[0]));
            points.columns[variable] = between.collect();
            state.rows(vec![Term::new(&task.statement.values[series.field], points.into())]).evaluate(&state.values)
        };
        let (left, right) = (at(0.0), at(1.0));
        let swing = |share: f64| {
            let chord = left.iter().zip(&right).map(|(left, right)| left + share * (right - left));
            at(share).iter().zip(chord).map(|(value, chord)| (value - chord).powi(2)).sum::<f64>()
        };
        swing(0.31) + swing(0.5) + swing(0.73) > 3.0 * series.len() as f64 * (0.8 * spread).powi(2)
    })
}

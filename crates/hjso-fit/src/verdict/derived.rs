//! Quantities that are computed from a fit, with errors by linear propagation.

use std::sync::Arc;

use hjso_engine::{Estimate, Flag, Report, list};
use hjso_formula::Program;
use indexmap::IndexMap;
use rayon::prelude::*;

use super::quadrature::{self, Range};
use crate::data::{Experiment, Points, Statement};
use crate::methods::fitted::{Combination, Fitted, Query};
use crate::model::{Derived, Edge, Fixed, Formula, Input, Integral, Probe, VARIABLES};

/// The share of a variable's range over which a slope or a jump is taken by differences.
const NUDGE: f64 = 1e-6;
/// A smaller jump, as a share of the values beside it, is the slope of a continuous integrand.
const LEAST_JUMP: f64 = 1e-3;

/// A value, and how it changes with the fit.
#[derive(Clone, Default)]
struct Linear {
    value: f64,
    change: Combination,
}

/// What a formula reads, at some points.
enum Leaf {
    /// The same at all of them.
    Uniform(Linear),
    Known(Vec<f64>),
    Fitted(Query),
}

struct Evaluator<'a> {
    statement: &'a Statement,
    fitted: &'a dyn Fitted,
    parameters: &'a [f64],
    index: usize,
    experiment: &'a Experiment,
}

/// `reach` is the number of standard errors on each side of an interval, unless the fit knows better. What cannot be
/// computed is warned of in `report`.
pub(super) fn estimates(
    statement: &Statement,
    fitted: &dyn Fitted,
    reach: f64,
    report: &mut Report,
) -> IndexMap<String, Estimate> {
    let parameters: Vec<f64> = report.parameters.values().map(|estimate| estimate.value).collect();
    let is_flagged = |estimate: &Estimate| estimate.flags.iter().any(|&flag| flag != Flag::AtBound);
    let may_be_undetermined = report.no_uncertainty.is_none() && report.parameters.values().any(is_flagged);
    let one = |(name, derived, index): (String, &Derived, usize)| {
        let evaluator =
            Evaluator { statement, fitted, parameters: &parameters, index, experiment: &statement.experiments[index] };
        let Linear { value, change } = evaluator.scalar(&derived.formula);
        let mut estimate = Estimate::new(value);
        let spread = (report.no_uncertainty.is_none() && value.is_finite())
            .then(|| fitted.spread(&change).or_else(|| Some((from_correlations(statement, report, &change)?, None))));
        match spread.flatten() {
            Some((variance, own)) if variance > 0.0 && variance.is_finite() => {
                let half = own.unwrap_or(reach) * variance.sqrt();
                (estimate.std_error, estimate.interval) = (Some(variance.sqrt()), Some([value - half, value + half]));
            }
            None if may_be_undetermined && value.is_finite() => estimate.flags.push(Flag::NotIdentifiable),
            _ => {}
        }
        (name, estimate)
    };
    let all: Vec<(String, Estimate)> = statement.reported_derived().into_par_iter().map(one).collect();
    let broken: Vec<&str> =
        all.iter().filter(|(_, estimate)| !estimate.value.is_finite()).map(|(name, _)| name.as_str()).collect();
    if !broken.is_empty() {
        report.warnings.push(format!("the fit gives no finite value for the derived {}", list(&broken)));
    }
    all.into_iter().collect()
}

/// The variance of a combination of parameters alone, for a fit that cannot tell it.
fn from_correlations(statement: &Statement, report: &Report, change: &Combination) -> Option<f64> {
    let correlation = &report.uncertainty.as_ref().filter(|_| change.values.is_empty())?.correlation;
    let is_held =
        |place: usize| !statement.parameters[place].1.is_free() || report.parameters[place].flags == [Flag::AtBound];
    let parts = change.parameters.iter().filter(|&&(place, weight)| weight != 0.0 && !is_held(place));
    let parts: Vec<(usize, f64)> = parts
        .map(|&(place, weight)| Some((place, weight * report.parameters[place].std_error?)))
        .collect::<Option<_>>()?;
    let pairs = parts.iter().flat_map(|a| parts.iter().map(move |b| (a, b)));
    pairs.map(|(a, b)| Some(a.1 * b.1 * correlation.get(a.0)?[b.0]?)).sum()
}

impl Linear {
    fn add_change(&mut self, factor: f64, other: Combination) {
        let scaled = |weights: Vec<f64>| weights.into_iter().map(|weight| factor * weight).collect();
        let change = &mut self.change;
        change
            .values
            .extend(other.values.into_iter().map(|(experiment, query, weights)| (experiment, query, scaled(weights))));
        change.parameters.extend(other.parameters.into_iter().map(|(place, weight)| (place, factor * weight)));
        change.breaks.extend(
            other
                .breaks
                .into_iter()
                .map(|(experiment, variable, place, weight)| (experiment, variable, place, factor * weight)),
        );
    }
}

impl Evaluator<'_> {
    fn scalar(&self, formula: &Formula) -> Linear {
        self.sum(formula, &Points::empty(1), &[1.0])
    }

    /// The weighted sum of `formula` over `points`.
    fn sum(&self, formula: &Formula, points: &Points, weights: &[f64]) -> Linear {
        let (leaves, outputs) = self.evaluate(formula, points);
        let weighted =
            |output: usize| outputs[output * points.len..].iter().zip(weights).map(|(value, weight)| value * weight);
        let mut sum = Linear { value: weighted(0).sum(), ..Linear::default() };
        for (k, leaf) in leaves.into_iter().enumerate() {
            match leaf {
                Leaf::Uniform(linear) => sum.add_change(weighted(k + 1).sum(), linear.change),
                Leaf::Fitted(query) => sum.change.values.push((self.index, query, weighted(k + 1).collect())),
                Leaf::Known(_) => {}
            }
        }
        sum
    }

    /// The formula's inputs; and at all points its value, and then its derivative by each input.
    fn evaluate(&self, formula: &Formula, points: &Points) -> (Vec<Leaf>, Vec<f64>) {
        let leaves: Vec<Leaf> = formula.inputs.iter().map(|&input| self.leaf(input, points)).collect();
        let queries =
            leaves.iter().filter_map(|leaf| if let Leaf::Fitted(query) = leaf { Some(query.clone()) } else { None });
        let queries: Vec<Query> = queries.collect();
        let mut answers =
            if queries.is_empty() { Vec::new() } else { self.fitted.predict(self.index, &queries) }.into_iter();
        let column = |leaf: &Leaf| match leaf {
            Leaf::Uniform(linear) => vec![linear.value],
            Leaf::Known(values) => values.clone(),
            Leaf::Fitted(_) => answers.next().unwrap_or_else(|| vec![f64::NAN; points.len]),
        };
        let columns: Vec<Vec<f64>> = leaves.iter().map(column).collect();
        let all: Vec<usize> = (0..leaves.len()).collect();
        let program = Program::with_partials(&formula.expr, &all, |k| matches!(leaves[k], Leaf::Uniform(_)));
        let mut outputs = vec![0.0; (1 + leaves.len()) * points.len];
        program.eval(&mut program.workspace(), points.len, |k| &columns[k], &mut outputs);
        (leaves, outputs)
    }

    fn values(&self, formula: &Formula, points: &Points) -> Vec<f64> {
        let mut outputs = self.evaluate(formula, points).1;
        outputs.truncate(points.len);
        outputs
    }

    fn leaf(&self, input: Input, points: &Points) -> Leaf {
        let (terms, time) = (&self.statement.terms, &points.columns[self.statement.time]);
        match input {
            Input::Parameter(k) => {
                let place = self.experiment.parameters[k];
                let change = Combination { parameters: vec![(place, 1.0)], ..Combination::default() };
                Leaf::Uniform(Linear { value: self.parameters[place], change })
            }
            Input::Constant(k) => Leaf::Uniform(Linear { value: self.experiment.constants[k], ..Linear::default() }),
            Input::Variable(variable) => Leaf::Known(points.columns[variable].clone()),
            Input::Signal(k) => Leaf::Known(time.iter().map(|&time| self.experiment.signals[k].at(time)).collect()),
            Input::Field { field, order, at } => {
                let formula = Formula::of(Input::Field { field, order, at: [None; VARIABLES] });
                Leaf::Fitted(Query { formula, points: Arc::new(held(points, at)) })
            }
            Input::Probe(k) => self.probe(&terms.probes[k], points),
            Input::Integral(k) => Leaf::Uniform(self.integral(&terms.integrals[k])),
            _ => Leaf::Fitted(Query { formula: Formula::of(input), points: Arc::new(points.clone()) }),
        }
    }

    /// A field at a place that the fit sets.
    fn probe(&self, probe: &Probe, points: &Points) -> Leaf {
        let places: Vec<(usize, Linear)> =
            probe.moved.iter().map(|(variable, place)| (*variable, self.scalar(place))).collect();
        let mut at = probe.at;
        places.iter().for_each(|(variable, place)| at[*variable] = Some(place.value));
        let read = |at: Fixed| Input::Field { field: probe.field, order: probe.order, at };
        let own = &self.statement.fields[probe.field].variables;
        if own.iter().any(|&variable| at[variable].is_none()) {
            return self.leaf(read(at), points);
        }
        let mut linear = self.scalar(&Formula::of(read(at)));
        for (variable, place) in places.into_iter().filter(|(_, place)| !place.change.is_empty()) {
            let range = &self.experiment.variables[variable];
            // From before, as a measurement at the time of a dose or a switch is, and as its own derivatives are.
            let step = NUDGE * range.length();
            let ends = [place.value, place.value + if place.value - step < range.low { step } else { -step }];
            let (mut beside, mut rest) = (Points::empty(2), at);
            (beside.columns[variable], rest[variable]) = (ends.to_vec(), None);
            let values = self.values(&Formula::of(read(rest)), &beside);
            linear.add_change((values[1] - values[0]) / (ends[1] - ends[0]), place.change);
        }
        Leaf::Uniform(linear)
    }

    fn integral(&self, integral: &Integral) -> Linear {
        let limits: Vec<[Linear; 2]> =
            integral.limits.iter().map(|ends| ends.each_ref().map(|end| self.scalar(end))).collect();
        let range = |(&variable, ends): (&usize, &[Linear; 2])| {
            let (low, high) = (ends[0].value.min(ends[1].value), ends[0].value.max(ends[1].value));
            let inner =
                self.fitted.breaks(self.index, variable).into_iter().filter(|&place| low < place && place < high);
            Range { variable, breaks: [low].into_iter().chain(inner).chain([high]).collect() }
        };
        if !limits.iter().flatten().all(|end| end.value.is_finite()) {
            return Linear { value: f64::NAN, ..Linear::default() };
        }
        let mut ranges: Vec<Range> = integral.variables.iter().zip(&limits).map(range).collect();
        let sign: f64 = limits.iter().map(|[low, high]| (high.value - low.value).signum()).product();
        let (points, mut weights) = self.nodes(integral, &ranges, [None; VARIABLES]);
        weights.iter_mut().for_each(|weight| *weight *= sign);
        let mut sum = self.sum(&integral.integrand, &points, &weights);
        for (k, ends) in limits.into_iter().enumerate() {
            let (range, own_sign) = (ranges.remove(k), (ends[1].value - ends[0].value).signum());
            for (side, end) in [-1.0, 1.0].into_iter().zip(ends).filter(|(_, end)| !end.change.is_empty()) {
                let mut at = [None; VARIABLES];
                at[range.variable] = Some(end.value);
                let (face, weights) = self.nodes(integral, &ranges, at);
                let flux: f64 = self
                    .values(&integral.integrand, &face)
                    .iter()
                    .zip(weights)
                    .map(|(value, weight)| value * weight)
                    .sum();
                sum.add_change(side * sign * own_sign * flux, end.change);
            }
            if ranges.is_empty() {
                sum.add_change(sign, self.jumps(&integral.integrand, &range));
            }
            ranges.insert(k, range);
        }
        sum
    }

    /// Over `ranges`, with further variables of the integral held `at` their values.
    fn nodes(&self, integral: &Integral, ranges: &[Range], at: Fixed) -> (Points, Vec<f64>) {
        let read = integral.integrand.fields().next().map_or([None; VARIABLES], |read| read.2);
        let known: Fixed = std::array::from_fn(|variable| at[variable].or(read[variable]));
        let is_known = |variable: &usize| integral.variables.contains(variable) || known[*variable].is_some();
        let cuts = |edge: &&Edge| {
            edge.variables.iter().all(is_known) && ranges.iter().any(|range| edge.variables.contains(&range.variable))
        };
        let edges: Vec<_> = self.statement.edges.iter().filter(cuts).collect();
        let integrand = |points: &Points| self.values(&integral.integrand, &held(points, at));
        let (points, weights) = quadrature::nodes(ranges, &edges, known, &integrand);
        (held(&points, at), weights)
    }

    /// What an integral gains as the places move at which its integrand jumps, such as the time of a dose with a lag.
    fn jumps(&self, integrand: &Formula, range: &Range) -> Combination {
        let (inner, mut change) = (&range.breaks[1..range.breaks.len() - 1], Combination::default());
        if inner.is_empty() {
            return change;
        }
        let nudge = NUDGE * NUDGE.sqrt() * (range.breaks[range.breaks.len() - 1] - range.breaks[0]);
        let mut beside = Points::empty(2 * inner.len());
        beside.columns[range.variable] = inner.iter().flat_map(|place| [place - nudge, place + nudge]).collect();
        for (&place, sides) in inner.iter().zip(self.values(integrand, &beside).chunks_exact(2)) {
            if (sides[0] - sides[1]).abs() > LEAST_JUMP * sides[0].abs().max(sides[1].abs()) {
                change.breaks.push((self.index, range.variable, place, sides[0] - sides[1]));
            }
        }
        change
    }
}

/// `points` with some variables `at` fixed values.
fn held(points: &Points, at: Fixed) -> Points {
    let column = |variable: usize| {
        at[variable].map_or_else(|| points.columns[variable].clone(), |value| vec![value; points.len])
    };
    Points { len: points.len, columns: std::array::from_fn(column) }
}

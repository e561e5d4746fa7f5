//! The negative log-likelihood at fixed noise levels, with priors and constraints, as rows of least squares.

use std::sync::Arc;

use super::arrow::Arrow;
use super::problem::{Point, Problem, by_experiment};
use super::triangle::{Reducer, Triangle, add_scaled, dot};
use crate::methods::likelihood::{Group, Level, Likelihood, Sample, Sums};
use crate::methods::meter::Halt;

/// What a row stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// A measurement of this group.
    Measurement(usize),
    /// The sigma that a formula gives to one.
    Sigma(usize),
    Prior,
    Constraint,
}

#[derive(Clone)]
pub(super) struct Cost<'a> {
    pub problem: &'a Problem,
    pub likelihood: &'a Likelihood,
    /// By group.
    pub levels: Vec<Level>,
    /// By experiment: the weight of each of its constraints' rows. Empty leaves them out.
    pub weights: Vec<Vec<f64>>,
    /// Whether robust losses apply.
    pub is_robust: bool,
}

/// Sums over all rows, in units of the noise.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    pub sums: Sums,
    pub rows: usize,
    /// The length of the residual of a model that misses everything.
    pub strength: f64,
    /// See the manual: half the sum of the squared residuals, over their sigmas or else the spread of their field.
    pub loss: f64,
}

impl Totals {
    /// The variance that the residuals show.
    pub fn variance(&self) -> f64 {
        self.sums.squares / self.rows.max(1) as f64
    }
}

impl<'a> Cost<'a> {
    /// With the levels that suit `point`, and no constraints.
    pub fn at(problem: &'a Problem, likelihood: &'a Likelihood, point: &Point) -> Self {
        let mut cost = Self { problem, likelihood, levels: Vec::new(), weights: Vec::new(), is_robust: true };
        cost.levels = likelihood.levels(&cost.samples(point));
        cost
    }

    pub fn samples<'p>(&'p self, point: &'p Point) -> Vec<Sample<'p>> {
        (0..self.problem.statement.series.len()).map(|series| self.sample(point, series)).collect()
    }

    fn sample<'p>(&'p self, point: &'p Point, series: usize) -> Sample<'p> {
        let mut sample = self.likelihood.at(series, self.problem.means(point, series), &point.values);
        sample.robust = sample.robust.filter(|_| self.is_robust);
        sample
    }

    /// An error if a formula gives a sigma that is not above zero.
    pub fn check(&self, point: &Point) -> Result<(), Halt> {
        for (series, sample) in self.samples(point).iter().enumerate().filter(|(_, sample)| sample.sigmas.is_some()) {
            if let Some(row) =
                (0..sample.means.len()).find(|&row| !(sample.sigma(row).is_normal() && sample.sigma(row) > 0.0))
            {
                let (name, sigma) = (self.problem.statement.name_of(series, row), sample.sigma(row));
                return Err(Halt::Broken(format!("the `sd` of {name} is {sigma}, and must be above 0")));
            }
        }
        Ok(())
    }

    /// Hands `visit` each row of `experiment`: its source, its residual, and its derivatives by the columns if `slopes` is
    /// set. Returns their sums, whose cost is NaN if the solve has failed.
    pub fn rows(
        &self,
        point: &Point,
        experiment: usize,
        slopes: bool,
        visit: &mut impl FnMut(Source, f64, &[f64]),
    ) -> Sums {
        let (problem, unknowns, solve) = (self.problem, &self.problem.unknowns, &point.solves[experiment]);
        if solve.failure.is_some() {
            return Sums { cost: f64::NAN, ..Sums::default() };
        }
        let columns = if slopes { &unknowns.columns[..] } else { &[] };
        let (mut sums, mut row) = (Sums::default(), vec![0.0; columns.len()]);
        for &series in &problem.statement.experiments[experiment].series {
            let (group, first) = (self.likelihood.group_of[series], problem.span(series).start);
            let sample = self.sample(point, series);
            let direct = sample.sigmas.iter().flat_map(|sigmas| &sigmas.by_parameters);
            let direct: Vec<_> =
                direct.filter_map(|(input, all)| Some((columns.iter().position(|c| c == input)?, all))).collect();
            let through_mean = sample.sigmas.as_ref().map_or(&[][..], |sigmas| &sigmas.by_mean);
            sums += sample.rows(self.levels[group], |part| {
                if !columns.is_empty() {
                    let by_mean =
                        part.by_mean + through_mean.get(part.point).map_or(0.0, |slope| part.by_sigma * slope);
                    let here = solve.slopes(first + part.point);
                    row.iter_mut().zip(columns).for_each(|(entry, &input)| *entry = by_mean * here[input]);
                    if part.by_previous != 0.0 {
                        let before = solve.slopes(first + part.point - 1);
                        row.iter_mut()
                            .zip(columns)
                            .for_each(|(entry, &input)| *entry += part.by_previous * before[input]);
                    }
                    direct.iter().for_each(|(column, all)| row[*column] += part.by_sigma * all[part.point]);
                }
                visit(
                    if part.is_of_sigma { Source::Sigma(group) } else { Source::Measurement(group) },
                    part.residual,
                    &row,
                );
            });
        }
        let mut add = |source, residual: f64, row: &[f64]| {
            (sums.cost, sums.squares) = (sums.cost + 0.5 * residual * residual, sums.squares + residual * residual);
            visit(source, residual, row);
        };
        // The first experiment carries the priors of the shared parameters.
        let places = &unknowns.places[unknowns.block_of(experiment)];
        for (column, &place) in
            places.iter().enumerate().take(if experiment == 0 { places.len() } else { unknowns.own })
        {
            let (parameter, value) = (&unknowns.all[place].1, point.values[place]);
            let Some(prior) = parameter.prior.filter(|_| parameter.is_free()) else { continue };
            let (value, slope) = if prior.is_log { (value.ln(), value.recip()) } else { (value, 1.0) };
            row.iter_mut().enumerate().for_each(|(k, entry)| *entry = if k == column { slope / prior.sd } else { 0.0 });
            add(Source::Prior, (value - prior.mean) / prior.sd, &row);
        }
        for (answer, weight) in
            problem.constraint_span(experiment).zip(self.weights.get(experiment).into_iter().flatten())
        {
            row.iter_mut().zip(columns).for_each(|(entry, &input)| *entry = weight * solve.slopes(answer)[input]);
            add(Source::Constraint, weight * solve.prediction.values[answer], &row);
        }
        sums
    }

    pub fn sums(&self, point: &Point, experiment: usize) -> Sums {
        self.rows(point, experiment, false, &mut |_, _, _| ())
    }

    /// The residual of each row of `experiment`, or nothing if its solve has failed.
    pub fn residuals(&self, point: &Point, experiment: usize) -> Vec<f64> {
        let mut residuals = Vec::new();
        self.rows(point, experiment, false, &mut |_, residual, _| residuals.push(residual));
        residuals
    }

    /// With the cost of each experiment.
    pub fn totals(&self, point: &Point) -> (Totals, Vec<f64>) {
        let groups = &self.likelihood.groups;
        let factors: Vec<f64> =
            groups.iter().zip(&self.levels).map(|(group, level)| level.scale / group.spread).collect();
        let one = |experiment: usize| {
            let (mut rows, mut loss) = (0, 0.0);
            let sums = self.rows(point, experiment, false, &mut |source, residual, _| match source {
                Source::Measurement(group) => {
                    (rows, loss) = (rows + 1, loss + 0.5 * (factors[group] * residual).powi(2))
                }
                Source::Prior | Source::Constraint => rows += 1,
                Source::Sigma(_) => {}
            });
            (sums, rows, loss)
        };
        let (mut totals, mut costs) = (Totals::default(), Vec::new());
        for (sums, rows, loss) in by_experiment(point.solves.len(), one) {
            totals.sums += sums;
            (totals.rows, totals.loss) = (totals.rows + rows, totals.loss + loss);
            costs.push(sums.cost);
        }
        let variation = |(group, level): (&Group, &Level)| group.variation / level.scale.powi(2);
        let has_formula = groups.iter().any(|group| group.has_formula);
        let variation =
            if has_formula { totals.sums.signal } else { groups.iter().zip(&self.levels).map(variation).sum() };
        totals.strength = (variation + totals.sums.squares).sqrt();
        (totals, costs)
    }

    /// The sum of squares, in units of the noise, that the solver's tolerance is a share of. An error in a step acts like a
    /// change of the rates, so a solution that is very sensitive to those counts as larger than it is.
    pub fn sensitive_signal(&self, point: &Point, totals: &Totals, norms: impl FnOnce() -> Vec<f64>) -> f64 {
        /// The change of a rate that a step's error acts like, as a share of that error.
        const AS_RATE: f64 = 0.1;
        let problem = self.problem;
        // A constraint's weight is no sensitivity, and in several variables the basis sets the error.
        if problem.is_exact()
            || !problem.constraints.is_empty()
            || problem.statement.variables.len() > 1
            || totals.sums.signal == 0.0
        {
            return totals.sums.signal;
        }
        let effects = point.values.iter().zip(norms()).map(|(value, norm)| (AS_RATE * value * norm).powi(2));
        effects.fold(totals.sums.signal, f64::max)
    }

    pub fn arrow(&self, point: &Point) -> Arrow<'a> {
        self.arrow_with(point, |_| None)
    }

    /// The linearisation at `point`, with the residual that `step` has `reached`, less its linear part.
    pub fn bent_arrow(&self, point: &Point, reached: &Point, step: &[f64]) -> Arrow<'a> {
        let unknowns = &self.problem.unknowns;
        self.arrow_with(point, |k| Some((self.residuals(reached, k), unknowns.gather(unknowns.block_of(k), step))))
    }

    fn arrow_with(&self, point: &Point, bend: impl Fn(usize) -> Option<(Vec<f64>, Vec<f64>)> + Sync) -> Arrow<'a> {
        let unknowns = &self.problem.unknowns;
        let one = |experiment: usize| {
            let rows = point.solves[experiment].prediction.values.len();
            let (mut reducer, bend, mut count) =
                (Reducer::new(Triangle::new(unknowns.width()), rows), bend(experiment), 0);
            self.rows(point, experiment, true, &mut |_, residual, row| {
                let bent = bend.as_ref().and_then(|(reached, step)| Some(reached.get(count)? - dot(row, step)));
                reducer.push(row, bent.unwrap_or(residual));
                count += 1;
            });
            reducer.finish()
        };
        Arrow::new(unknowns, by_experiment(point.solves.len(), one))
    }

    /// By block: the gradient by its columns.
    pub fn gradients(&self, point: &Point) -> Vec<Vec<f64>> {
        let unknowns = &self.problem.unknowns;
        let one = |experiment: usize| {
            let mut gradient = vec![0.0; unknowns.width()];
            let sums =
                self.rows(point, experiment, true, &mut |_, residual, row| add_scaled(&mut gradient, residual, row));
            if sums.cost.is_finite() { gradient } else { vec![f64::NAN; gradient.len()] }
        };
        let mut blocks = vec![vec![0.0; unknowns.width()]; unknowns.places.len()];
        for (experiment, gradient) in by_experiment(point.solves.len(), one).iter().enumerate() {
            add_scaled(&mut blocks[unknowns.block_of(experiment)], 1.0, gradient);
        }
        blocks
    }

    /// The length of the change of the residual between two points.
    pub fn distance(&self, from: &Point, to: &Point) -> f64 {
        let differs = |&k: &usize| k == 0 || !Arc::ptr_eq(&from.solves[k], &to.solves[k]);
        let one = |experiment: usize| {
            let [from, to] = [from, to].map(|point| self.residuals(point, experiment));
            if from.len() == to.len() { from.iter().zip(to).map(|(a, b)| (a - b).powi(2)).sum() } else { f64::NAN }
        };
        (0..from.solves.len()).filter(differs).map(one).sum::<f64>().sqrt()
    }

    /// Twice the negative log-likelihood, priors included.
    pub fn deviance(&self, point: &Point) -> f64 {
        /// Below this share of the spread, residuals show the solver's error, and say nothing for one optimum or another.
        const EXACT: f64 = 1e-7;
        let (mut floored, mut logarithms) = (Self { weights: Vec::new(), ..self.clone() }, 0.0);
        for (group, level) in
            self.likelihood.groups.iter().zip(&mut floored.levels).filter(|(group, _)| group.is_estimated)
        {
            level.scale = level.scale.max(EXACT * group.spread);
            logarithms += group.uncensored as f64 * (level.scale / group.spread).ln();
        }
        2.0 * (floored.totals(point).0.sums.cost + logarithms)
    }
}

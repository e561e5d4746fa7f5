//! The experiments of a statement, ready to be solved, and their solutions at one point.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::unknowns::Unknowns;
use crate::data::{Points, Statement};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::{Forward, Prediction, Predictor, Request};
use crate::methods::meter::{Halt, Meter};
use crate::model::Parameter;

/// The points at which a constraint that ranges over a variable is imposed.
const CONSTRAINT_POINTS: usize = 16;
/// Where there are no data, the points at which each field is watched.
const WATCHED_POINTS: usize = 64;

pub(super) struct Problem {
    pub statement: Arc<Statement>,
    pub forward: Arc<dyn Forward>,
    pub unknowns: Arc<Unknowns>,
    /// The relations that no solve imposes, each with its number of points.
    pub constraints: Vec<(usize, usize)>,
    /// By experiment. Each answers for its series, then for the constraints, and then for the watched fields.
    predictors: Vec<Box<dyn Predictor>>,
    /// By series: where its values stand among the answers of its experiment.
    spans: Vec<Range<usize>>,
}

/// One experiment at some inputs.
pub(super) struct Solve {
    inputs: Vec<f64>,
    request: Request,
    pub prediction: Prediction,
    /// Why there is no prediction.
    pub failure: Option<String>,
}

/// All experiments at the same values.
#[derive(Clone)]
pub(super) struct Point {
    pub values: Vec<f64>,
    pub tolerance: f64,
    pub solves: Vec<Arc<Solve>>,
}

impl Solve {
    /// The derivatives of answer `row` by all inputs.
    pub fn slopes(&self, row: usize) -> &[f64] {
        &self.prediction.jacobian[row * self.inputs.len()..][..self.inputs.len()]
    }

    fn serves(&self, inputs: &[f64], request: Request) -> bool {
        let is_enough = self.request.derivatives || !request.derivatives;
        is_enough && self.request.tolerance == request.tolerance && self.inputs == inputs
    }
}

impl Problem {
    /// The extras start from `hint`, if there is one.
    pub fn new(
        statement: &Arc<Statement>,
        forward: &Arc<dyn Forward>,
        hint: Option<&dyn Fitted>,
    ) -> Result<Self, Halt> {
        let experiments = 0..statement.experiments.len();
        let extras: Vec<_> = experiments.clone().map(|experiment| forward.extras(experiment, hint)).collect();
        let mut relations = forward.constraints();
        let reads_no_field = |&k: &usize| {
            let reads = statement.terms.reads(&statement.relations[k].formula);
            reads.into_iter().all(|input| statement.terms.field_of(input).is_none())
        };
        relations.extend((0..statement.relations.len()).filter(reads_no_field));
        relations.sort_unstable();
        relations.dedup();
        let plan = |experiment: usize| forward.plan(experiment, &queries(statement, experiment, &relations));
        let predictors: Vec<_> = experiments.into_par_iter().map(plan).collect();
        let (mut spans, mut ends) = (Vec::new(), vec![0; statement.experiments.len()]);
        for series in &statement.series {
            let end = &mut ends[series.experiment];
            spans.push(*end..*end + series.len());
            *end += series.len();
        }
        let count = |k: usize| (k, if statement.relations[k].free.is_empty() { 1 } else { CONSTRAINT_POINTS });
        Ok(Self {
            statement: statement.clone(),
            forward: forward.clone(),
            unknowns: Arc::new(Unknowns::new(statement, &extras)),
            constraints: relations.into_iter().map(count).collect(),
            predictors: predictors.into_iter().collect::<Result<_, _>>()?,
            spans,
        })
    }

    /// Whether the model is a closed formula, whose values are right to rounding.
    pub fn is_exact(&self) -> bool {
        self.statement.unknown.is_empty()
    }

    /// Where the values of `series` stand among the answers of its experiment.
    pub fn span(&self, series: usize) -> Range<usize> {
        self.spans[series].clone()
    }

    /// The same for all constraints.
    pub fn constraint_span(&self, experiment: usize) -> Range<usize> {
        let first = self.statement.experiments[experiment].series.last().map_or(0, |&last| self.spans[last].end);
        first..first + self.constraints.iter().map(|constraint| constraint.1).sum::<usize>()
    }

    /// The fit at the measurements, by series.
    pub fn all_means(&self, point: &Point) -> Vec<Vec<f64>> {
        (0..self.statement.series.len()).map(|series| self.means(point, series).to_vec()).collect()
    }

    /// The model's values at the measurements of `series`.
    pub fn means<'p>(&self, point: &'p Point, series: usize) -> &'p [f64] {
        &point.solves[self.statement.series[series].experiment].prediction.values[self.span(series)]
    }

    /// Solves those experiments that none of the `known` points has solved so already. One that breaks down says so.
    pub fn solve(&self, values: &[f64], request: Request, known: &[&Point], meter: &Meter) -> Result<Point, Halt> {
        let one = |experiment: usize| {
            let inputs = self.unknowns.inputs(experiment, values);
            let mut earlier = known.iter().filter_map(|point| point.solves.get(experiment));
            match earlier.find(|solve| solve.serves(&inputs, request)) {
                Some(solve) => Ok(solve.clone()),
                None => self.solve_one(experiment, inputs, request, meter).map(Arc::new),
            }
        };
        let solves = by_experiment(self.predictors.len(), one).into_iter().collect::<Result<_, Halt>>()?;
        Ok(Point { values: values.to_vec(), tolerance: request.tolerance, solves })
    }

    /// With derivatives, and as an error if anything is not finite.
    pub fn solve_fully(&self, values: &[f64], tolerance: f64, known: &[&Point], meter: &Meter) -> Result<Point, Halt> {
        let derivatives = self.unknowns.width() > 0;
        let point = self.solve(values, Request { tolerance, derivatives }, known, meter)?;
        self.fault(&point).map_or(Ok(point), |fault| Err(Halt::Broken(fault)))
    }

    /// The same, or at the nearest values that can be solved. An optimum of a rough solve may lie so near to a blow-up that a
    /// finer solve finds itself beyond it. The way back leads towards the starts; for a hair's breadth, either way may do.
    pub fn solve_near(&self, values: &[f64], tolerance: f64, meter: &Meter) -> Result<Point, Halt> {
        const SHARES: [f64; 10] = [1e-4, -1e-4, 1e-3, -1e-3, 1e-2, -1e-2, 0.1, -0.1, 0.3, 1.0];
        let first = self.solve_fully(values, tolerance, &[], meter);
        for share in SHARES.into_iter().filter(|_| matches!(first, Err(Halt::Broken(_))) && !self.is_exact()) {
            let moved = |(place, (&value, (_, parameter))): (usize, (&f64, &(String, Parameter)))| {
                let (start, is_log) = (parameter.start, parameter.is_log());
                let moved = if is_log { value * (start / value).powf(share) } else { value + share * (start - value) };
                self.unknowns.admit(place, moved)
            };
            let moved: Vec<f64> = values.iter().zip(&self.unknowns.all).enumerate().map(moved).collect();
            match (moved != values).then(|| self.solve_fully(&moved, tolerance, &[], meter)) {
                None | Some(Err(Halt::Broken(_))) => {}
                Some(outcome) => return outcome,
            }
        }
        first
    }

    fn solve_one(&self, experiment: usize, inputs: Vec<f64>, request: Request, meter: &Meter) -> Result<Solve, Halt> {
        let mut solve = Solve { inputs, request, prediction: Prediction::default(), failure: None };
        match self.predictors[experiment].predict(&solve.inputs, request, meter, &mut solve.prediction) {
            Err(Halt::Broken(why)) => solve.failure = Some(why),
            Err(halt) => return Err(halt),
            Ok(()) if request.derivatives => self.mend_slopes(experiment, &mut solve, meter)?,
            Ok(()) => {}
        }
        Ok(solve)
    }

    /// An infinite slope, as of √x at 0, still has a finite difference by which to leave the point.
    fn mend_slopes(&self, experiment: usize, solve: &mut Solve, meter: &Meter) -> Result<(), Halt> {
        let (Prediction { values, jacobian }, stride) = (&mut solve.prediction, solve.inputs.len());
        if jacobian.iter().all(|slope| slope.is_finite()) {
            return Ok(());
        }
        let places = &self.unknowns.places[self.unknowns.block_of(experiment)];
        for (&input, &place) in self.unknowns.columns.iter().zip(places) {
            let is_broken = |&row: &usize| values[row].is_finite() && !jacobian[row * stride + input].is_finite();
            let rows: Vec<usize> = (0..values.len()).filter(is_broken).collect();
            if rows.is_empty() {
                continue;
            }
            let (mut moved, mut there) = (solve.inputs.clone(), Prediction::default());
            let size = [moved[input].abs(), self.unknowns.sizes[place], 1.0].into_iter().find(|&size| size > 0.0);
            let step = size.unwrap_or(1.0) * solve.request.tolerance.sqrt();
            let step = if moved[input] + step <= self.unknowns.range(place)[1] { step } else { -step };
            moved[input] += step;
            let request = Request { derivatives: false, ..solve.request };
            match self.predictors[experiment].predict(&moved, request, meter, &mut there) {
                Ok(()) | Err(Halt::Broken(_)) => {}
                Err(halt) => return Err(halt),
            }
            for row in rows {
                let slope = there.values.get(row).map(|there| (there - values[row]) / step);
                jacobian[row * stride + input] = slope.filter(|slope| slope.is_finite()).unwrap_or(0.0);
            }
        }
        Ok(())
    }

    /// What is wrong at `point`, if anything: a clause that names the field and the place.
    fn fault(&self, point: &Point) -> Option<String> {
        let statement = &self.statement;
        let within = |experiment: usize, what: String| match &statement.experiments[experiment].label {
            Some(label) => format!("{what}, in the experiment `{label}`"),
            None => what,
        };
        for (experiment, solve) in point.solves.iter().enumerate() {
            if let Some(why) = &solve.failure {
                return Some(within(experiment, why.clone()));
            }
            let owners = self.constraints.iter().flat_map(|&(relation, count)| std::iter::repeat_n(relation, count));
            let mut values = solve.prediction.values[self.constraint_span(experiment)].iter().zip(owners);
            if let Some((_, relation)) = values.find(|(value, _)| !value.is_finite()) {
                return Some(within(experiment, format!("{} is not finite", statement.relations[relation].place)));
            }
        }
        (0..statement.series.len()).find_map(|series| {
            let row = self.means(point, series).iter().position(|value| !value.is_finite())?;
            Some(within(
                statement.series[series].experiment,
                format!("{} is not finite", statement.name_of(series, row)),
            ))
        })
    }
}

/// `work` for each experiment, on threads. The results are in order, so that their sums do not depend on the threads.
pub(super) fn by_experiment<T: Send>(count: usize, work: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    if count == 1 { vec![work(0)] } else { (0..count).into_par_iter().map(work).collect() }
}

fn queries(statement: &Statement, experiment: usize, constraints: &[usize]) -> Vec<Query> {
    let own = &statement.experiments[experiment];
    let measured = own.series.iter().map(|&k| &statement.series[k]);
    let mut queries: Vec<Query> = measured
        .map(|series| Query { formula: statement.values[series.field].clone(), points: series.points.clone() })
        .collect();
    for relation in constraints.iter().map(|&k| &statement.relations[k]) {
        let points = Points::scattered(&own.variables, &relation.free, CONSTRAINT_POINTS, 0);
        queries.push(Query { formula: relation.formula.clone(), points: Arc::new(points) });
    }
    for &field in statement.unknown.iter().filter(|_| statement.series.is_empty()) {
        let mut points = Points::scattered(&own.variables, &statement.fields[field].variables, WATCHED_POINTS, 0);
        // The solve must reach the end.
        points.columns[statement.time].iter_mut().take(1).for_each(|time| *time = own.variables[statement.time].high);
        queries.push(Query { formula: statement.values[field].clone(), points: Arc::new(points) });
    }
    queries
}

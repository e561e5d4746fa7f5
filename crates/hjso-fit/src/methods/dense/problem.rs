//! Which statements the method takes, and their relations, compiled.

use std::sync::Arc;

use hjso_formula::Program;
use hjso_kernel::Order;

use super::coverage::{covers, snapshots};
use crate::data::{Series, Statement};
use crate::diagnostics::{groups, spreads};
use crate::methods::forward::Unfit;
use crate::model::{Fixed, Formula, Input, VARIABLES, Variable, total};

/// The splines have at least this degree, and by the number of variables, this many more than the highest derivative.
const LEAST_DEGREE: usize = 5;
const SPARE_DEGREES: [usize; 2] = [5, 3];

/// An equation, or a condition on one face.
pub(super) struct Law {
    /// Its place among the statement's relations.
    pub relation: usize,
    pub formula: Formula,
    /// The value, and its derivative by each input.
    pub program: Program,
    pub at: Fixed,
    /// For each field that it reads: the input, the place among the unknown fields, and the derivative.
    pub reads: Vec<(usize, usize, Order)>,
}

/// What a series measures: a multiple of a field, or of one derivative, as a velocity is of a stream function.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// Its place among the unknown fields.
    pub field: usize,
    pub order: Order,
    pub factor: f64,
}

impl Reading {
    fn of(statement: &Statement, series: &Series) -> Option<Self> {
        let Formula { expr, inputs, .. } = &statement.values[series.field];
        let &[Input::Field { field, order, at: [None, None, None, None] }] = &inputs[..] else { return None };
        let factor = expr.derivative(0).as_constant().filter(|factor| factor.is_normal())?;
        let is_plain = expr.value(&[0.0]) == 0.0
            && series.robust.is_none()
            && statement.fields[series.field].variables.len() == statement.variables.len();
        is_plain.then_some(Self { field: statement.unknown.binary_search(&field).ok()?, order, factor })
    }

    /// By how much the field changes across the domain where this reads one.
    pub fn unit(&self, variables: &[Variable]) -> f64 {
        let lengths = variables.iter().zip(self.order).map(|(variable, order)| variable.length().powi(order.into()));
        lengths.product::<f64>() / self.factor.abs()
    }

    pub fn is_value(&self) -> bool {
        total(self.order) == 0
    }
}

pub(super) struct Problem {
    pub statement: Arc<Statement>,
    pub laws: Vec<Law>,
    /// By variable.
    pub degrees: Vec<usize>,
    /// By series: what it measures, its spread, and which noise level it has. Stated sigmas share one.
    pub readings: Vec<Reading>,
    pub spreads: Vec<f64>,
    pub levels: Vec<usize>,
    /// Whether conditions that tie two places together are left out. The data make up for them.
    pub omits_ties: bool,
    /// See [`snapshots`].
    pub snapshots: Vec<f64>,
}

impl Problem {
    /// `statement` has one experiment, on a box, and its formulas read only parameters, variables and fields.
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let (unknown, count) = (&statement.unknown, statement.variables.len());
        let unfit = |why: &str| Err(Unfit(why.to_owned()));
        if !(2..=3).contains(&count) || unknown.iter().any(|&field| statement.fields[field].variables.len() != count) {
            return unfit("its unknown fields do not all range over the same two or three variables");
        }
        let readings: Option<Vec<_>> = statement.series.iter().map(|series| Reading::of(statement, series)).collect();
        let Some(readings) = readings.filter(|readings| !readings.is_empty()) else {
            return unfit("its data are not plain measurements of its unknown fields");
        };
        let snapshots = snapshots(statement);
        let own = |field: usize| {
            let pairs = statement.series.iter().zip(&readings);
            pairs.filter(|(_, reading)| reading.field == field).map(|(series, _)| series).collect::<Vec<_>>()
        };
        if !(0..unknown.len()).all(|field| own(field).is_empty() || covers(statement, &own(field), &snapshots)) {
            return unfit("its data do not cover the domain");
        }
        let (mut laws, mut omits_ties) = (Vec::new(), false);
        for (index, relation) in statement.relations.iter().enumerate() {
            let formula = &relation.formula;
            let Some((_, _, at)) = formula.fields().next() else { return unfit("a relation reads no field") };
            if formula.fields().any(|read| read.2 != at) {
                if relation.is_equation() || formula.has_parameter() {
                    return unfit("a relation reads fields at several places");
                }
                omits_ties = true;
                continue;
            }
            let read = |(k, input): (usize, &Input)| match *input {
                Input::Field { field, order, .. } => Some((k, unknown.binary_search(&field).ok()?, order)),
                _ => None,
            };
            let is_uniform = |k: usize| matches!(formula.inputs[k], Input::Parameter(_));
            let program =
                Program::with_partials(&formula.expr, &(0..formula.inputs.len()).collect::<Vec<_>>(), is_uniform);
            let reads = formula.inputs.iter().enumerate().filter_map(read).collect();
            laws.push(Law { relation: index, formula: formula.clone(), program, at, reads });
        }
        if laws.iter().filter(|law| law.at == [None; VARIABLES]).count() < unknown.len() {
            return unfit("a field has no equation");
        }
        let stated = statement.series.iter().position(|series| series.sigmas.is_some());
        let level = |first: usize| stated.filter(|_| statement.series[first].sigmas.is_some()).unwrap_or(first);
        let levels =
            groups(&statement.series).flat_map(|group| group.clone().map(move |_| group.start)).map(level).collect();
        let mut this = Self {
            statement: statement.clone(),
            laws,
            degrees: Vec::new(),
            readings,
            spreads: spreads(&statement.series),
            levels,
            omits_ties,
            snapshots,
        };
        this.degrees =
            (0..count).map(|variable| LEAST_DEGREE.max(this.order(variable) + SPARE_DEGREES[count - 2])).collect();
        Ok(this)
    }

    /// The highest derivative along a variable.
    pub fn order(&self, variable: usize) -> usize {
        self.laws.iter().flat_map(|law| &law.reads).map(|read| usize::from(read.2[variable])).max().unwrap_or(0)
    }

    pub fn parameters(&self) -> usize {
        self.statement.parameters.len()
    }

    /// For each measurement of a series, one over its stated sigma, or else one.
    pub fn precisions(&self, series: usize) -> Vec<f64> {
        let series = &self.statement.series[series];
        series
            .sigmas
            .as_ref()
            .map_or_else(|| vec![1.0; series.len()], |sigmas| sigmas.iter().map(|sigma| sigma.recip()).collect())
    }

    /// By series, the mean of `squares` over all series with its noise level, given what each counts for.
    pub fn pooled(&self, squares: &[f64], counts: &[f64]) -> Vec<f64> {
        let sum = |values: &[f64], level: usize| {
            self.levels.iter().zip(values).filter(|pair| *pair.0 == level).map(|pair| pair.1).sum::<f64>()
        };
        self.levels.iter().map(|&level| sum(squares, level) / sum(counts, level)).collect()
    }
}

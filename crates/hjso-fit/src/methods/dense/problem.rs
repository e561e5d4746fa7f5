//! Which statements the method takes, and their relations, compiled.

use std::sync::Arc;

use hjso_formula::Program;
use hjso_kernel::Order;

use crate::data::{Series, Statement};
use crate::diagnostics::{groups, spreads};
use crate::methods::forward::Unfit;
use crate::model::{Fixed, Formula, Input, VARIABLES, Variable};

/// By the number of variables: the parts along each in which data are looked for, and the fewest measurements.
const PARTS: [usize; 2] = [6, 4];
const FEWEST: [usize; 2] = [150, 600];
/// The share of those parts that must hold some.
const COVERED: f64 = 0.9;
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

pub(super) struct Problem {
    pub statement: Arc<Statement>,
    pub laws: Vec<Law>,
    /// By variable.
    pub degrees: Vec<usize>,
    /// By series: its place among the unknown fields, its spread, and which noise level it has. Stated sigmas share one.
    pub fields: Vec<usize>,
    pub spreads: Vec<f64>,
    pub levels: Vec<usize>,
    /// Whether conditions that tie two places together are left out. The data make up for them.
    pub omits_ties: bool,
}

fn covers(statement: &Statement, series: &[&Series]) -> bool {
    let kind = statement.variables.len() - 2;
    let mut is_seen = vec![false; PARTS[kind].pow(statement.variables.len() as u32)];
    for (series, point) in series.iter().flat_map(|series| (0..series.len()).map(move |point| (series, point))) {
        let part = |(variable, column): (&Variable, &Vec<f64>)| {
            (((column[point] - variable.low) / variable.length() * PARTS[kind] as f64) as usize).min(PARTS[kind] - 1)
        };
        is_seen[statement
            .variables
            .iter()
            .zip(&series.points.columns)
            .map(part)
            .fold(0, |index, part| index * PARTS[kind] + part)] = true;
    }
    let count: usize = series.iter().map(|series| series.len()).sum();
    count >= FEWEST[kind] && is_seen.iter().filter(|&&is_seen| is_seen).count() as f64 >= COVERED * is_seen.len() as f64
}

impl Problem {
    /// `statement` has one experiment, on a box, and its formulas read only parameters, variables and fields.
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let (unknown, count) = (&statement.unknown, statement.variables.len());
        let unfit = |why: &str| Err(Unfit(why.to_owned()));
        if !(2..=3).contains(&count) || unknown.iter().any(|&field| statement.fields[field].variables.len() != count) {
            return unfit("its unknown fields do not all range over the same two or three variables");
        }
        let fields: Option<Vec<usize>> =
            statement.series.iter().map(|series| unknown.binary_search(&series.field).ok()).collect();
        let Some(fields) =
            fields.filter(|fields| !fields.is_empty() && statement.series.iter().all(|series| series.robust.is_none()))
        else {
            return unfit("its data are not plain measurements of its unknown fields");
        };
        let own =
            |field: usize| statement.series.iter().filter(|series| series.field == unknown[field]).collect::<Vec<_>>();
        if !(0..unknown.len()).all(|field| own(field).is_empty() || covers(statement, &own(field))) {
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
            fields,
            spreads: spreads(&statement.series),
            levels,
            omits_ties,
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

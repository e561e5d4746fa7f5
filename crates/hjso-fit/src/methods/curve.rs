//! A model whose fields are all given outright, so that there is nothing to solve.

use std::sync::Arc;

use hjso_formula::{Program, Workspace};

use super::fitted::Query;
use super::forward::{Forward, Prediction, Predictor, Request, Unfit};
use super::meter::{Halt, Meter};
use crate::data::{Points, Statement};
use crate::model::Input;

/// The points that are evaluated between two looks at the meter.
const TILE: usize = 1024;
/// The work of one operation of a formula at one point, of which several run at once.
const OPERATION: f64 = 0.5;

#[derive(Debug)]
pub(crate) struct Curve(Arc<Statement>);

impl Curve {
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let is_plain = |input: &Input| {
            matches!(input, Input::Parameter(_) | Input::Variable(_) | Input::Constant(_) | Input::Signal(_))
        };
        if statement.relations.iter().any(|relation| !relation.free.is_empty()) || !statement.unknown.is_empty() {
            Err(Unfit("not every field is given outright".to_owned()))
        } else if !statement.values.iter().flat_map(|formula| &formula.inputs).all(is_plain) {
            Err(Unfit("a field reads an unknown function, or an input at a time that a parameter sets".to_owned()))
        } else {
            Ok(Self(statement.clone()))
        }
    }
}

impl Forward for Curve {
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt> {
        Ok(Box::new(Formulas(queries.iter().map(|query| Compiled::new(&self.0, experiment, query)).collect())))
    }

    fn describe(&self) -> String {
        "a curve fit: every field is given outright".to_owned()
    }
}

/// Where a formula finds one of its inputs.
enum Source {
    Parameter(usize),
    Variable(usize),
    Number([f64; 1]),
    Column(Vec<f64>),
}

struct Compiled {
    points: Arc<Points>,
    sources: Vec<Source>,
    value: Program,
    /// The value, then its derivative by each of `parameters`.
    partials: Program,
    parameters: Vec<usize>,
    size: usize,
}

impl Compiled {
    fn new(statement: &Statement, experiment: usize, query: &Query) -> Self {
        let (own, expr) = (&statement.experiments[experiment], &query.formula.expr);
        let source = |input: &Input| match *input {
            Input::Parameter(k) => Source::Parameter(k),
            Input::Variable(variable) => Source::Variable(variable),
            Input::Constant(k) => Source::Number([own.constants[k]]),
            Input::Signal(k) => Source::Column(
                query.points.columns[statement.time].iter().map(|&time| own.signals[k].at(time)).collect(),
            ),
            _ => Source::Number([f64::NAN]),
        };
        let sources: Vec<Source> = query.formula.inputs.iter().map(source).collect();
        let uniform = |input: usize| matches!(sources[input], Source::Parameter(_) | Source::Number(_));
        let free = |(input, source): (usize, &Source)| match *source {
            Source::Parameter(k) if statement.parameters[own.parameters[k]].1.is_free() => Some((input, k)),
            _ => None,
        };
        let (varied, parameters): (Vec<usize>, _) = sources.iter().enumerate().filter_map(free).unzip();
        let (value, partials) =
            (Program::new(std::slice::from_ref(expr), uniform), Program::with_partials(expr, &varied, uniform));
        Self { points: query.points.clone(), sources, value, partials, parameters, size: expr.size() }
    }
}

struct Formulas(Vec<Compiled>);

impl Predictor for Formulas {
    fn predict(&self, inputs: &[f64], request: Request, meter: &Meter, out: &mut Prediction) -> Result<(), Halt> {
        let (mut workspace, mut outputs) = (Workspace::default(), Vec::new());
        out.values.clear();
        out.jacobian.clear();
        for formula in &self.0 {
            let program = if request.derivatives { &formula.partials } else { &formula.value };
            for start in (0..formula.points.len).step_by(TILE) {
                let count = TILE.min(formula.points.len - start);
                let input = |input: usize| match &formula.sources[input] {
                    Source::Parameter(k) => &inputs[*k..],
                    Source::Variable(variable) => &formula.points.columns[*variable][start..],
                    Source::Number(number) => number,
                    Source::Column(column) => &column[start..],
                };
                outputs.resize(program.outputs() * count, 0.0);
                program.eval(&mut workspace, count, input, &mut outputs);
                out.values.extend_from_slice(&outputs[..count]);
                if request.derivatives {
                    let first = out.jacobian.len();
                    out.jacobian.resize(first + count * inputs.len(), 0.0);
                    for (&k, slopes) in formula.parameters.iter().zip(outputs[count..].chunks_exact(count)) {
                        let column = out.jacobian[first + k..].iter_mut().step_by(inputs.len());
                        column.zip(slopes).for_each(|(entry, slope)| *entry = *slope);
                    }
                }
                meter.spend(OPERATION * (count * formula.size * program.outputs()) as f64)?;
            }
        }
        Ok(())
    }
}

//! Fields of several variables that equations give without any derivative, such as a bound amount at each pair of
//! concentrations. They are solved point by point, along one root. In one variable, integration does the same.

use std::sync::Arc;

use hjso_formula::{Binary, Expr, Node, Operator, Program, Workspace};

use super::fitted::Query;
use super::forward::{Forward, Prediction, Predictor, Request, Unfit};
use super::meter::{Halt, Meter};
use super::roots::{Newton, Root};
use crate::data::{Feature, Statement};
use crate::diagnostics::structure::{generic_input, value_name};
use crate::model::{Formula, Input, Relation};

/// The work of one operation of a formula that is evaluated at a single point.
const OPERATION: f64 = 5.0;

/// One root of the equations.
#[derive(Clone, Debug)]
pub(crate) struct Implicit {
    equations: Arc<Equations>,
    /// The root at the starts, in the middle of the domain.
    guide: Root,
}

/// The equations on one list of inputs: the unknown fields, the declared parameters, the variables, and the constants.
#[derive(Debug)]
struct Equations {
    statement: Arc<Statement>,
    /// What [`Newton`] asks for.
    system: Program,
    /// Each equation's derivative by each parameter.
    slopes: Program,
    denominators: usize,
    size: usize,
}

impl Implicit {
    /// One for each root.
    pub fn of(statement: &Arc<Statement>) -> Result<Vec<Self>, Unfit> {
        let supported = [&Feature::STATISTICAL[..], &[Feature::Experiments, Feature::Switches]].concat();
        let relations: Vec<&Relation> =
            statement.relations.iter().filter(|one| one.formula.fields().next().is_some()).collect();
        let is_everywhere = |&field: &usize| statement.fields[field].variables.len() == statement.variables.len();
        let residuals: Option<Vec<Expr>> = relations.iter().map(|one| on_inputs(statement, &one.formula)).collect();
        let is_square = relations.len() == statement.unknown.len() && statement.unknown.iter().all(is_everywhere);
        let is_readable = statement.values.iter().all(|value| on_inputs(statement, value).is_some());
        let Some(residuals) =
            residuals.filter(|_| is_square && is_readable && statement.feature_beyond(&supported).is_none())
        else {
            return Err(Unfit("its equations are not algebraic".to_owned()));
        };
        let (count, parameters) = (residuals.len(), statement.declared.len());
        let by = |inputs: std::ops::Range<usize>| -> Vec<Expr> {
            residuals.iter().flat_map(|residual| inputs.clone().map(|input| residual.derivative(input))).collect()
        };
        let denominators: Vec<Expr> = residuals.iter().flat_map(|residual| denominators(residual, count)).collect();
        let system = [residuals.clone(), by(0..count), denominators.clone()].concat();
        let equations = Arc::new(Equations {
            statement: statement.clone(),
            system: Program::new(&system, |_| true),
            slopes: Program::new(&by(count..count + parameters), |_| true),
            denominators: denominators.len(),
            size: system.iter().map(Expr::size).sum(),
        });
        let mut inputs = equations.inputs(0, &statement.experiments[0].own(&statement.starts()));
        for variable in 0..statement.variables.len() {
            inputs[count + parameters + variable] = generic_input(statement, &[], Input::Variable(variable), variable);
        }
        let mut workspace = Workspace::default();
        let mut evaluate =
            |unknowns: &[f64], out: &mut [f64]| equations.evaluate(&mut workspace, &mut inputs, unknowns, out);
        let roots = Newton::new(count, equations.denominators).roots(&mut evaluate);
        let all: Vec<Self> = roots.into_iter().map(|guide| Self { equations: equations.clone(), guide }).collect();
        if all.is_empty() { Err(Unfit("its equations have no root at the starts".to_owned())) } else { Ok(all) }
    }
}

/// `formula` on the inputs of [`Equations`], unless it reads a derivative or anything else.
fn on_inputs(statement: &Statement, formula: &Formula) -> Option<Expr> {
    let (fields, parameters) = (statement.unknown.len(), statement.declared.len());
    let place = |input: &Input| match *input {
        Input::Field { field, .. } if *input == Input::value_of(field) => statement.unknown.binary_search(&field).ok(),
        Input::Parameter(k) => Some(fields + k),
        Input::Variable(variable) => Some(fields + parameters + variable),
        Input::Constant(k) => Some(fields + parameters + statement.variables.len() + k),
        _ => None,
    };
    let places: Vec<usize> = formula.inputs.iter().map(place).collect::<Option<_>>()?;
    Some(formula.expr.substitute(|input| Expr::input(places[input])))
}

/// The divisors in `expr` that read one of its first `count` inputs.
fn denominators(expr: &Expr, count: usize) -> Vec<Expr> {
    let mut found = Vec::new();
    expr.fold(|part, _| match part.node() {
        Node::Binary(Binary::Operator(Operator::Div), _, below) if below.inputs().iter().any(|&k| k < count) => {
            found.push(below.clone());
        }
        _ => {}
    });
    found
}

impl Equations {
    /// With the fields and the variables still to be set.
    fn inputs(&self, experiment: usize, parameters: &[f64]) -> Vec<f64> {
        let Statement { unknown, variables, experiments, .. } = &*self.statement;
        [&vec![0.0; unknown.len()], parameters, &vec![0.0; variables.len()], &experiments[experiment].constants]
            .concat()
    }

    fn evaluate(&self, workspace: &mut Workspace, inputs: &mut [f64], unknowns: &[f64], out: &mut [f64]) {
        inputs[..unknowns.len()].copy_from_slice(unknowns);
        self.system.eval(workspace, 1, |input| &inputs[input..], out);
    }
}

impl Forward for Implicit {
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt> {
        let statement = &self.equations.statement;
        let varied: Vec<usize> = (0..statement.unknown.len() + statement.declared.len()).collect();
        let compile = |query: &Query| {
            let expr = on_inputs(statement, &query.formula).unwrap_or_else(|| Expr::constant(f64::NAN));
            (query.clone(), Program::with_partials(&expr, &varied, |_| true))
        };
        Ok(Box::new(Pointwise { root: self.clone(), experiment, queries: queries.iter().map(compile).collect() }))
    }

    fn describe(&self) -> String {
        "implicit equations, solved point by point".to_owned()
    }
}

struct Pointwise {
    root: Implicit,
    experiment: usize,
    /// Each with its value, and its derivatives by the unknown fields and the parameters.
    queries: Vec<(Query, Program)>,
}

impl Predictor for Pointwise {
    fn predict(&self, parameters: &[f64], request: Request, meter: &Meter, out: &mut Prediction) -> Result<(), Halt> {
        let equations = &self.root.equations;
        let (count, width) = (equations.statement.unknown.len(), parameters.len());
        let (mut inputs, mut workspace) = (equations.inputs(self.experiment, parameters), Workspace::default());
        let mut newton = Newton::new(count, equations.denominators);
        let (mut partials, mut slopes) = (vec![0.0; 1 + count + width], vec![0.0; count * width]);
        *out = Prediction::default();
        for (query, program) in &self.queries {
            let mut root = self.root.guide.clone();
            for point in (0..query.points.len).map(|k| query.points.get(k)) {
                inputs[count + width..].iter_mut().zip(point).for_each(|(input, at)| *input = at.unwrap_or(*input));
                let mut calls = 0;
                let mut evaluate = |unknowns: &[f64], out: &mut [f64]| {
                    calls += 1;
                    equations.evaluate(&mut workspace, &mut inputs, unknowns, out);
                };
                // At a multiple root the signs say nothing, so the next point goes by those of the guide.
                let guide = Root { signs: self.root.guide.signs.clone(), ..root };
                root = newton.find_like(&mut evaluate, Some(&guide)).ok_or_else(|| {
                    let place = value_name(&equations.statement, equations.statement.unknown[0], point);
                    Halt::Broken(format!("the equations have no root for {place}"))
                })?;
                meter.spend(OPERATION * (calls * equations.size) as f64)?;
                inputs[..count].copy_from_slice(&root.values);
                program.eval(&mut workspace, 1, |input| &inputs[input..], &mut partials);
                out.values.push(partials[0]);
                if request.derivatives {
                    equations.slopes.eval(&mut workspace, 1, |input| &inputs[input..], &mut slopes);
                    let (by_fields, by_parameters) = partials[1..].split_at_mut(count);
                    // The implicit function theorem, with the equations' multipliers formed first.
                    for (equation, slopes) in slopes.chunks_exact(width).enumerate() {
                        let column = newton.inverse()[equation..].iter().step_by(count);
                        let multiplier: f64 = by_fields.iter().zip(column).map(|(a, b)| a * b).sum();
                        let pairs = by_parameters.iter_mut().zip(slopes).filter(|(_, slope)| **slope != 0.0);
                        pairs.for_each(|(total, slope)| *total -= multiplier * slope);
                    }
                    out.jacobian.extend_from_slice(by_parameters);
                }
            }
        }
        Ok(())
    }
}

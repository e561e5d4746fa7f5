//! The equations and conditions as sums of coefficients times derivatives.

use hjso_formula::{Expr, Program, Workspace};

use crate::error::Place;
use crate::methods::basis::roots;
use crate::methods::forward::Unfit;
use crate::methods::spectrum::problem::Problem;
use crate::model::{Input, Relation, Variable};

/// The steps in which the places of switches are looked for.
const SWITCH_SAMPLES: usize = 2048;

/// A derivative of an unknown field, counted among those. It is taken `at` a place, or else where the equation is.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Term {
    pub field: usize,
    pub order: usize,
    pub at: Option<f64>,
}

/// Σ (k − s·m)·term = 0.
pub(super) struct Form {
    pub place: Place,
    pub terms: Vec<Term>,
    /// k and m of each term, as functions of the variable.
    program: Program,
}

/// The coefficients of one form at some points.
pub(super) struct Coefficients {
    values: Vec<f64>,
    points: usize,
}

impl Coefficients {
    /// k and m.
    pub fn both(&self, term: usize, point: usize) -> [f64; 2] {
        [0, 1].map(|side| self.values[(2 * term + side) * self.points + point])
    }

    pub fn at(&self, eigenvalue: f64, term: usize, point: usize) -> f64 {
        let [k, m] = self.both(term, point);
        k - eigenvalue * m
    }
}

impl Form {
    fn new(problem: &Problem, relation: &Relation) -> Self {
        let (statement, formula) = (&problem.statement, &relation.formula);
        let (mut terms, mut outputs) = (Vec::new(), Vec::new());
        let parameter = formula.inputs.iter().position(|input| *input == Input::Parameter(problem.parameter));
        for (k, input) in formula.inputs.iter().enumerate() {
            let Input::Field { field, order, at } = *input else { continue };
            terms.push(Term {
                field: statement.unknown.partition_point(|&other| other < field),
                order: order[0].into(),
                at: at[0],
            });
            let coefficient = formula.expr.derivative(k);
            // At 1, the slope by the parameter is the power times the slope by the eigenvalue.
            let slope = parameter
                .map_or(Expr::constant(0.0), |place| coefficient.derivative(place) * (-1.0 / f64::from(problem.power)));
            outputs.extend([
                fixed(problem, relation, &coefficient, problem.at_zero()),
                fixed(problem, relation, &slope, 1.0),
            ]);
        }
        Self { place: relation.place.clone(), terms, program: Program::new(&outputs, |_| false) }
    }

    pub fn coefficients(&self, points: &[f64]) -> Coefficients {
        let mut values = vec![0.0; 2 * self.terms.len() * points.len()];
        self.program.eval(&mut Workspace::default(), points.len(), |_| points, &mut values);
        Coefficients { values, points: points.len() }
    }

    /// The number of the term with this derivative of `field`, taken where the equation is.
    pub fn term(&self, field: usize, order: usize) -> Option<usize> {
        self.terms.iter().position(|term| *term == Term { field, order, at: None })
    }

    /// The number of the first term of the highest order.
    pub fn leading(&self) -> usize {
        (0..self.terms.len()).rev().max_by_key(|&k| (self.terms[k].at.is_none(), self.terms[k].order)).unwrap_or(0)
    }
}

/// `expr`, which has the inputs of `relation`, as a function of the variable alone, with the parameter at `value`.
fn fixed(problem: &Problem, relation: &Relation, expr: &Expr, value: f64) -> Expr {
    let parameters = problem.parameters(value);
    expr.substitute(|k| match relation.formula.inputs[k] {
        Input::Parameter(k) => Expr::constant(parameters[k]),
        Input::Variable(_) => Expr::input(0),
        _ => Expr::constant(0.0),
    })
}

pub(super) struct Operator {
    pub variable: Variable,
    pub equations: Vec<Form>,
    pub conditions: Vec<Form>,
    /// The highest derivative of each field in the equations.
    pub orders: Vec<usize>,
    /// The places inside at which a coefficient jumps or kinks, ascending.
    pub switches: Vec<f64>,
    /// At each end, how many conditions are left out since staying finite takes their place.
    pub implied: [usize; 2],
    /// The start's eigenvalue.
    pub near: f64,
}

impl Operator {
    pub fn of(problem: &Problem) -> Result<Self, Unfit> {
        let (statement, unfit) = (&problem.statement, |why: &str| Err(Unfit(why.to_owned())));
        let variable = statement.variables[0].clone();
        let forms = |is_equation: bool| {
            let own = statement.relations.iter().filter(move |relation| relation.free.is_empty() != is_equation);
            own.map(|relation| Form::new(problem, relation)).filter(|form| !form.terms.is_empty()).collect::<Vec<_>>()
        };
        let (equations, conditions) = (forms(true), forms(false));
        let order = |field| {
            equations
                .iter()
                .flat_map(|form| &form.terms)
                .filter(|t| t.field == field && t.at.is_none())
                .map(|t| t.order)
                .max()
        };
        let orders: Option<Vec<usize>> = (0..statement.unknown.len()).map(order).collect();
        let Some(orders) = orders.filter(|orders| orders.len() == equations.len()) else {
            return unfit("it has not one equation for each unknown field");
        };
        let mut switches = Vec::new();
        for relation in statement.relations.iter().filter(|relation| !relation.free.is_empty()) {
            for switch in relation.formula.expr.switches(true) {
                let root = fixed(problem, relation, &switch.root, 0.0);
                switches.extend(roots(&|x| root.value(&[x]), variable.low, variable.high, SWITCH_SAMPLES));
            }
        }
        switches.sort_by(f64::total_cmp);
        let near = problem.eigenvalue(problem.settings().start);
        let mut operator = Self { variable, equations, conditions, orders, switches, implied: [0; 2], near };

        let total: usize = operator.orders.iter().sum();
        let Some(mut lacking) = total.checked_sub(operator.conditions.len()) else {
            return unfit("it has more conditions than its order calls for");
        };
        for end in 0..2 {
            let place = Some(operator.variable.at(end as f64));
            let stated =
                operator.conditions.iter().filter(|form| form.terms.iter().any(|term| term.at == place)).count();
            operator.implied[end] =
                if operator.is_singular(end) { total.div_ceil(2).saturating_sub(stated).min(lacking) } else { 0 };
            lacking -= operator.implied[end];
        }
        if lacking > 0 { unfit("it has fewer conditions than its order calls for") } else { Ok(operator) }
    }

    /// Whether some coefficient grows without bound beside the leading one, at the low or the high end.
    fn is_singular(&self, end: usize) -> bool {
        let points = [1e-4, 1e-9].map(|share| self.variable.at(if end == 0 { share } else { 1.0 - share }));
        self.equations.iter().any(|form| {
            let coefficients = form.coefficients(&points);
            let size = |term, point| coefficients.both(term, point).iter().map(|c| c.abs()).sum::<f64>();
            let ratio = |term, point| size(term, point) / size(form.leading(), point);
            (0..form.terms.len()).any(|term| ratio(term, 1) > 100.0 * ratio(term, 0))
        })
    }
}

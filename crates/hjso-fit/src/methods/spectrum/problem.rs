//! Recognises a linear eigenvalue problem.

use std::sync::Arc;

use hjso_formula::Expr;

use crate::data::{Feature, Statement};
use crate::diagnostics::{missing_conditions, summary::golden};
use crate::methods::forward::Unfit;
use crate::model::{Formula, Input, Parameter, Relation};

/// The powers of the parameter in which the equations may be linear: `E`, `omega^2`, `1/tau`, `beta^4`.
const POWERS: [i32; 6] = [1, 2, -1, 4, -2, 3];
/// The points at which a formula is tried.
const SAMPLES: usize = 48;

/// K·u = s·M·u, where the eigenvalue s is a power of the parameter.
pub(super) struct Problem {
    /// Without the condition that sets the size.
    pub statement: Arc<Statement>,
    pub parameter: usize,
    pub power: i32,
    /// A condition at a point that zero does not meet.
    pub sizing: Option<Relation>,
}

impl Problem {
    pub fn of(whole: &Statement) -> Result<Self, Unfit> {
        let unfit = |why: &str| Err(Unfit(why.to_owned()));
        let free: Vec<usize> = (0..whole.parameters.len()).filter(|&k| whole.parameters[k].1.is_free()).collect();
        let [parameter] = free[..] else { return unfit("there is more than one parameter to find") };
        if let Some(feature) =
            whole.feature_beyond(&[Feature::Switches, Feature::Brackets, Feature::Edges, Feature::Derived])
        {
            return Err(Unfit(format!("the model has {feature}")));
        }
        let is_field = |input: Input| whole.terms.field_of(input).is_some();
        if !whole.relations.iter().all(|relation| is_linear(&relation.formula, &is_field)) {
            return unfit("the model is not linear in its fields");
        }
        let trial = Trial { statement: whole, parameter };
        let (kept, sizing): (Vec<_>, Vec<_>) =
            whole.relations.iter().cloned().partition(|one| trial.is_met_by_zero(one));
        let is_point =
            |one: &Relation| one.free.is_empty() && one.edge.is_none() && one.formula.fields().next().is_some();
        if sizing.len() > 1 || !sizing.iter().all(is_point) {
            return unfit("a source or a condition makes this no eigenvalue problem");
        }
        let is_parameter = |input: Input| input == Input::Parameter(parameter);
        if !kept.iter().any(|one| one.formula.inputs.iter().copied().any(is_parameter)) {
            return unfit("the parameter only sets the size of the solution");
        }
        let formulas = || kept.iter().map(|one| &one.formula);
        let is_linear_in = |&power: &i32| formulas().all(|formula| trial.is_linear_in(formula, power));
        let is_switched = formulas().any(|formula| switches_on(formula, &is_parameter));
        let Some(power) = POWERS.into_iter().find(is_linear_in).filter(|_| !is_switched) else {
            return unfit("the model is not linear in the parameter, nor in a power of it");
        };
        let statement = Statement { relations: kept, ..whole.clone() };
        if !missing_conditions(&statement).is_empty() || (power < 0 && statement.parameters[parameter].1.start == 0.0) {
            return unfit("its conditions do not single out any eigenvalues");
        }
        Ok(Self { statement: Arc::new(statement), parameter, power, sizing: sizing.into_iter().next() })
    }

    pub fn name(&self) -> &str {
        &self.statement.parameters[self.parameter].0
    }

    pub fn settings(&self) -> &Parameter {
        &self.statement.parameters[self.parameter].1
    }

    /// All parameters, with the free one at `value`.
    pub fn parameters(&self, value: f64) -> Vec<f64> {
        let mut parameters = self.statement.starts();
        parameters[self.parameter] = value;
        parameters
    }

    pub fn eigenvalue(&self, value: f64) -> f64 {
        value.powi(self.power)
    }

    /// The parameter that gives `eigenvalue`: of the start's sign if both do, and NaN if none does.
    pub fn value(&self, eigenvalue: f64) -> f64 {
        let size =
            if self.power == 1 { eigenvalue.abs() } else { eigenvalue.abs().powf(f64::from(self.power).recip()) };
        match self.power % 2 {
            0 if eigenvalue < 0.0 => f64::NAN,
            0 if self.settings().start < 0.0 || self.settings().upper() <= 0.0 => -size,
            _ => size.copysign(eigenvalue),
        }
    }

    /// The parameter at which the eigenvalue vanishes, or is so small that it leaves no trace.
    pub fn at_zero(&self) -> f64 {
        if self.power > 0 { 0.0 } else { self.value(1e-100) }
    }
}

/// Whether no slope by an input of this kind, and no switch, depends on one.
fn is_linear(formula: &Formula, is_kind: &dyn Fn(Input) -> bool) -> bool {
    let mut own = (0..formula.inputs.len()).filter(|&k| is_kind(formula.inputs[k]));
    own.all(|k| !reads(formula, &formula.expr.derivative(k), is_kind)) && !switches_on(formula, is_kind)
}

fn switches_on(formula: &Formula, is_kind: &dyn Fn(Input) -> bool) -> bool {
    formula.expr.switches(true).iter().any(|switch| reads(formula, &switch.root, is_kind))
}

/// Whether `expr`, which has the inputs of `formula`, reads one of this kind.
fn reads(formula: &Formula, expr: &Expr, is_kind: &dyn Fn(Input) -> bool) -> bool {
    expr.inputs().into_iter().any(|k| is_kind(formula.inputs[k]))
}

/// Tries formulas at points that are special in no way.
struct Trial<'a> {
    statement: &'a Statement,
    parameter: usize,
}

impl Trial<'_> {
    fn inputs(&self, formula: &Formula, sample: usize, value: f64, fields: f64) -> Vec<f64> {
        let input = |(place, input): (usize, &Input)| match *input {
            Input::Parameter(k) if k == self.parameter => value,
            Input::Parameter(k) => self.statement.parameters[k].1.start,
            Input::Variable(k) => {
                self.statement.variables[k].at(0.001 + 0.998 * golden((sample + 1) * (sample * k + 1)))
            }
            _ => fields * (0.5 + golden(7 * sample + place * place)),
        };
        formula.inputs.iter().enumerate().map(input).collect()
    }

    fn size(&self) -> f64 {
        Some(self.statement.parameters[self.parameter].1.start).filter(|start| *start != 0.0).unwrap_or(1.0)
    }

    /// Outside a shape a coefficient may have no value, so such points do not count.
    fn is_met_by_zero(&self, relation: &Relation) -> bool {
        let value =
            |sample| relation.formula.expr.value(&self.inputs(&relation.formula, sample, 1.1 * self.size(), 0.0));
        (0..SAMPLES).map(value).all(|value| value == 0.0 || value.is_nan())
    }

    /// Whether the slope by this power of the parameter is the same everywhere.
    fn is_linear_in(&self, formula: &Formula, power: i32) -> bool {
        let Some(place) = formula.inputs.iter().position(|input| *input == Input::Parameter(self.parameter)) else {
            return true;
        };
        let slope = formula.expr.derivative(place);
        (0..SAMPLES).all(|sample| {
            let at = |value: f64| slope.value(&self.inputs(formula, sample, value, 1.0)) / value.powi(power - 1);
            let [first, near, far] = [1.0, 0.37, -1e6].map(|share| at(share * self.size()));
            first.is_nan() || [near, far].iter().all(|other| (other - first).abs() <= 1e-10 * first.abs())
        })
    }
}

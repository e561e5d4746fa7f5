//! Parameters that can be scaled together so that an equation is only multiplied, as in `m*x_tt + k*x = 0`.
//!
//! The optimiser's diagnosis misses them: its loss is not flat that way, since shrinking an equation loosens it. A fit
//! then drifts towards an equation that says nothing. So they are found from the formulas, and one of them is held.

use faer::{Col, Mat, MatRef};
use hjso_engine::{Estimate, Flag, Report};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::structure::{generic_input, generic_parameters};
use crate::data::Statement;
use crate::model::{Formula, Input, Relation, total};

/// Rows have a largest entry of one, so a singular value below this is rounding.
const ROUNDING: f64 = 1e-11;
/// An exponent below this is zero.
const NEGLIGIBLE: f64 = 1e-6;

pub(crate) struct Symmetry {
    /// The parameters that it moves, the held ones among them.
    members: Vec<usize>,
    /// What to tell the user.
    finding: String,
}

impl Symmetry {
    /// Holds as many parameters as it takes to fix the size of every relation. `None` if that takes none.
    pub fn hold(statement: &mut Statement) -> Option<Self> {
        let free = scalable(statement);
        if !statement.relations.iter().any(|relation| may_be_multiplied(relation, &free)) {
            return None;
        }
        let (count, at) = (free.len(), generic_parameters(statement));
        let (mut rules, powers) = rules_and_powers(statement, &free, &at);
        let (mut held, mut places) = (Vec::new(), Vec::new());
        let mut inverse = pseudo_inverse(rules.as_ref())?;
        for (place, power) in powers {
            loop {
                // The part of `power` along the directions that `rules` takes to zero.
                let direction = &power - &inverse * (&rules * &power);
                let moved = (0..count).filter(|k| direction[*k].abs() > NEGLIGIBLE && !held.contains(k));
                // Held at zero, a parameter would take all the others with it.
                let Some(k) = moved.min_by_key(|&k| statement.parameters[k].1.start == 0.0) else { break };
                rules.resize_with(rules.nrows() + 1, count, |_, column| f64::from(column == k));
                inverse = pseudo_inverse(rules.as_ref())?;
                held.push(k);
                places.push(place.clone());
            }
        }
        if held.is_empty() {
            return None;
        }
        // By parameter and held one: the exponent with which the first follows the second.
        let exponents = inverse.subcols(count, held.len());
        let members: Vec<usize> = (0..count).filter(|&k| exponents.row(k).norm_max() > NEGLIGIBLE).collect();
        for &k in &held {
            let parameter = &mut statement.parameters[k].1;
            *parameter = parameter.fixed();
            if parameter.start == 0.0 {
                parameter.start = at[k];
            }
        }
        places.dedup();
        let finding = describe(statement, &members, &held, exponents, &places.join(" and "));
        Some(Self { members, finding })
    }

    /// Flags the members in the report of a finished fit, and says why.
    pub fn flag(&self, report: &mut Report) {
        self.members.iter().for_each(|&k| flag_undetermined(report, k));
        report.doubt(&self.finding);
    }
}

/// Takes the error bars of parameter `k` away, since the data do not determine it.
pub(crate) fn flag_undetermined(report: &mut Report, k: usize) {
    report.parameters[k] = Estimate::new(report.parameters[k].value);
    report.parameters[k].flags.push(Flag::NotIdentifiable);
}

/// By parameter: whether it is free, and nothing but the relations and the measured fields has a say in it. With
/// parameters for each experiment there are none, and the optimiser's diagnosis must do.
fn scalable(statement: &Statement) -> Vec<bool> {
    let is_flat = statement.declared.len() == statement.parameters.len();
    let mut free: Vec<bool> =
        statement.parameters.iter().map(|(_, p)| is_flat && p.is_free() && p.prior.is_none()).collect();
    let relations = statement.relations.iter().flat_map(|relation| &relation.formula.inputs);
    let inner = relations.flat_map(|&input| statement.terms.within(input));
    let actions = statement.actions.iter().flat_map(|one| one.assignments.iter().map(|set| &set.value).chain(&one.lag));
    let noise = statement.series.iter().filter_map(|series| series.sd.as_deref());
    for input in inner.chain(actions).chain(noise).flat_map(|formula| statement.terms.reads(formula)) {
        if let Input::Parameter(k) = input {
            free[k] = false;
        }
    }
    free
}

/// A quick test that most systems fail: the relation's highest derivative has a coefficient that holds a free parameter.
fn may_be_multiplied(relation: &Relation, free: &[bool]) -> bool {
    let Formula { expr, inputs } = &relation.formula;
    let is_free = |input: &Input| matches!(*input, Input::Parameter(k) if free[k]);
    let order = |(position, input): (usize, &Input)| match *input {
        Input::Field { order, .. } => Some((total(order), position)),
        _ => None,
    };
    let highest = inputs.iter().enumerate().filter_map(order).max().filter(|_| inputs.iter().any(is_free));
    highest.is_some_and(|(_, position)| expr.derivative(position).inputs().iter().any(|&k| is_free(&inputs[k])))
}

/// A direction gives each parameter an exponent. One that the rules take to zero changes no measured formula, and
/// multiplies each relation by the power that its product with that relation's column gives.
fn rules_and_powers(statement: &Statement, free: &[bool], at: &[f64]) -> (Mat<f64>, Vec<(String, Col<f64>)>) {
    let count = free.len();
    let (mut rules, mut powers) = (Mat::zeros(count, count), Vec::new());
    let mut measured: Vec<usize> = statement.series.iter().map(|series| series.field).collect();
    measured.dedup();
    let measured = measured.into_iter().map(|field| (&statement.values[field], None));
    let relations = statement.relations.iter().map(|relation| (&relation.formula, Some(&relation.place)));
    for (formula, place) in relations.chain(measured).filter(|(formula, _)| formula.has_parameter()) {
        let rows = sample(statement, formula, free, at);
        let (mut slopes, values) = (rows.subcols(0, count).to_owned(), rows.col(count));
        // A formula without fields is a constraint on the parameters, which `at` does not meet.
        if let Some(place) = place.filter(|_| formula.fields().next().is_some() && values.norm_l2() > 0.0) {
            let power = slopes.transpose() * values / values.squared_norm_l2();
            slopes -= values * power.transpose();
            powers.push((place.to_string(), power));
        }
        rules.resize_with(count + slopes.nrows(), count, |row, column| slopes[(row - count, column)]);
        rules = rules.qr().thin_R().to_owned();
    }
    (rules, powers)
}

/// The formula's derivatives by the logarithms of the free parameters, and then its value, with each row scaled to one.
///
/// The fields range over sixty orders of magnitude, so that every term is the largest somewhere, whatever its unit.
fn sample(statement: &Statement, formula: &Formula, free: &[bool], at: &[f64]) -> Mat<f64> {
    let slope = |(position, input): (usize, &Input)| match *input {
        Input::Parameter(k) if free[k] => Some((k, formula.expr.derivative(position))),
        _ => None,
    };
    let slopes: Vec<_> = formula.inputs.iter().enumerate().filter_map(slope).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut rows = Mat::zeros((32 + 8 * formula.inputs.len()).min(512), at.len() + 1);
    for (index, mut row) in rows.row_iter_mut().enumerate() {
        let (lowest, highest) = [(-1.0, 1.0), (-30.0, 30.0), (-30.0, 0.0), (-40.0, -30.0)][index % 4];
        let value = |&input: &Input| match input {
            Input::Parameter(_) | Input::Constant(_) => generic_input(statement, at, input, 0),
            Input::Variable(variable) => statement.variables[variable].at(random.random()),
            _ => 10_f64.powf(random.random_range(lowest..highest)),
        };
        let inputs: Vec<f64> = formula.inputs.iter().map(value).collect();
        slopes.iter().for_each(|(k, slope)| row[*k] = at[*k] * slope.value(&inputs));
        row[at.len()] = formula.expr.value(&inputs);
        match row.norm_max() {
            size if size.is_normal() && row.is_all_finite() => row /= size,
            _ => row.fill(0.0),
        }
    }
    rows
}

fn pseudo_inverse(rules: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let svd = rules.thin_svd().ok()?;
    let inverse = |k: usize| if svd.S()[k] < ROUNDING { 0.0 } else { svd.S()[k].recip() };
    Some(Mat::from_fn(rules.ncols(), rules.ncols(), |row, k| svd.V()[(row, k)] * inverse(k)) * svd.U().transpose())
}

fn describe(
    statement: &Statement,
    members: &[usize],
    held: &[usize],
    exponents: MatRef<'_, f64>,
    place: &str,
) -> String {
    let name = |&k: &usize| statement.parameters[k].0.as_str();
    let names = |all: &[usize]| all.iter().map(name).collect::<Vec<_>>().join(", ");
    let combination = |k: &usize| {
        let factor = |(other, exponent): (&usize, &f64)| {
            let (sign, size) = (if *exponent > 0.0 { '/' } else { '*' }, exponent.abs().round());
            ((exponent.abs() - size).abs() < NEGLIGIBLE).then(|| match size {
                0.0 => String::new(),
                1.0 => format!("{sign}{}", name(other)),
                _ => format!("{sign}{}^{size}", name(other)),
            })
        };
        let factors: Option<String> = held.iter().zip(exponents.row(*k).iter()).map(factor).collect();
        Some(format!("{}{}", name(k), factors?))
    };
    let combinations: Option<Vec<_>> = members.iter().filter(|k| !held.contains(k)).map(combination).collect();
    let rest =
        combinations.filter(|all| !all.is_empty()).map(|all| format!(", and only {} can be known", all.join(", ")));
    format!(
        "the data do not determine {}: scaling them only multiplies {place}{}. The fit held {}; give it a known value \
         with `fixed`",
        names(members),
        rest.unwrap_or_default(),
        names(held)
    )
}

//! Parameters that can be scaled together so that an equation is only multiplied, as in `m*x_tt + k*x = 0`.
//!
//! The optimiser's diagnosis misses them: its loss is not flat that way, since shrinking an equation loosens it. A fit
//! then drifts towards an equation that says nothing. So they are found from the formulas, and one of them is held.

use nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::structure::generic_parameters;
use crate::pinn::formula::{Formula, Input};
use crate::pinn::statement::Statement;

/// Rows have a largest entry of one, so a singular value below this is rounding.
const ROUNDING: f64 = 1e-11;
/// An exponent below this is zero.
const NEGLIGIBLE: f64 = 1e-6;

pub(super) struct Symmetry {
    /// The parameters that it moves, the held ones among them.
    pub members: Vec<usize>,
    /// What to tell the user.
    pub finding: String,
}

/// Holds as many parameters as it takes to fix the size of every relation. `None` if that takes none.
pub(super) fn hold(statement: &mut Statement) -> Option<Symmetry> {
    if statement.unknown.is_empty() {
        return None;
    }
    // A direction gives each parameter an exponent. One that `rules` takes to zero changes no measured formula, and
    // multiplies each relation by the power that the relation's row of `powers` gives.
    let (count, at) = (statement.parameters.len(), generic_parameters(statement));
    let (mut rules, mut powers) = (DMatrix::zeros(count, count), Vec::new());
    let measured = statement.series.iter().map(|series| (&statement.values[series.field], None));
    let relations = statement.relations.iter().map(|relation| (&relation.formula, Some(&relation.place)));
    for (formula, place) in relations.chain(measured).filter(|(formula, _)| formula.has_parameter()) {
        let (mut slopes, values) = sample(statement, formula, &at);
        // A formula without fields is a constraint on the parameters, which `at` does not meet.
        if let Some(place) = place.filter(|_| formula.fields().next().is_some() && values.norm() > 0.0) {
            let power = values.tr_mul(&slopes) / values.norm_squared();
            slopes -= &values * &power;
            powers.push((place.to_string(), power));
        }
        rules = with_rows(rules, &slopes).qr().r();
    }

    let (mut held, mut places) = (Vec::new(), Vec::new());
    let mut open = null_projector(&rules)?;
    for (place, power) in powers {
        loop {
            let direction = &power * &open;
            let moved = (0..count).filter(|k| direction[*k].abs() > NEGLIGIBLE && !held.contains(k));
            // Held at zero, a parameter would take all the others with it.
            let Some(k) = moved.min_by_key(|&k| statement.parameters[k].1.start == 0.0) else { break };
            rules = with_rows(rules, &DMatrix::from_fn(1, count, |_, column| f64::from(column == k)));
            open = null_projector(&rules)?;
            held.push(k);
            places.push(place.clone());
        }
    }
    if held.is_empty() {
        return None;
    }
    // By parameter and held one: the exponent with which the first follows the second.
    let exponents = rules.pseudo_inverse(ROUNDING).ok()?.columns(count, held.len()).into_owned();
    let members: Vec<usize> = (0..count).filter(|&k| exponents.row(k).amax() > NEGLIGIBLE).collect();
    for &k in &held {
        let parameter = &mut statement.parameters[k].1;
        parameter.is_fixed = true;
        if parameter.start == 0.0 {
            parameter.start = at[k];
        }
    }
    places.dedup();
    let finding = describe(statement, &members, &held, &exponents, &places.join(" and "));
    Some(Symmetry { members, finding })
}

/// The formula's derivatives by the logarithms of the free parameters, and its values, with each row scaled to one.
///
/// The fields range over sixty orders of magnitude, so that every term is the largest somewhere, whatever its unit.
fn sample(statement: &Statement, formula: &Formula, at: &[f64]) -> (DMatrix<f64>, DVector<f64>) {
    let slope = |(position, input): (usize, &Input)| match *input {
        Input::Parameter(k) if statement.parameters[k].1.is_free() => Some((k, formula.expr.derivative(position))),
        _ => None,
    };
    let slopes: Vec<_> = formula.inputs.iter().enumerate().filter_map(slope).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut rows = DMatrix::zeros((32 + 8 * formula.inputs.len()).min(512), at.len() + 1);
    for (index, mut row) in rows.row_iter_mut().enumerate() {
        let (lowest, highest) = [(-1.0, 1.0), (-30.0, 30.0), (-30.0, 0.0), (-40.0, -30.0)][index % 4];
        let value = |input: &Input| match *input {
            Input::Parameter(k) => at[k],
            Input::Variable(variable) => statement.variables[variable].at(random.random()),
            Input::Field { .. } => 10_f64.powf(random.random_range(lowest..highest)),
        };
        let inputs: Vec<f64> = formula.inputs.iter().map(value).collect();
        slopes.iter().for_each(|(k, slope)| row[*k] = at[*k] * slope.value(&inputs));
        row[at.len()] = formula.expr.value(&inputs);
        match row.amax() {
            size if size.is_normal() && row.iter().all(|entry| entry.is_finite()) => row /= size,
            _ => row.fill(0.0),
        }
    }
    (rows.columns(0, at.len()).into_owned(), rows.column(at.len()).into_owned())
}

fn with_rows(top: DMatrix<f64>, rows: &DMatrix<f64>) -> DMatrix<f64> {
    let first = top.nrows();
    let mut all = top.insert_rows(first, rows.nrows(), 0.0);
    all.rows_mut(first, rows.nrows()).copy_from(rows);
    all
}

/// The projection onto the directions that `rules` takes to zero.
fn null_projector(rules: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let svd = rules.clone().svd(false, true);
    let mut directions = svd.v_t?;
    for (mut direction, value) in directions.row_iter_mut().zip(&svd.singular_values) {
        direction *= f64::from(*value < ROUNDING);
    }
    Some(directions.tr_mul(&directions))
}

fn describe(statement: &Statement, members: &[usize], held: &[usize], exponents: &DMatrix<f64>, place: &str) -> String {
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
        let factors: Option<String> = held.iter().zip(&exponents.row(*k)).map(factor).collect();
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

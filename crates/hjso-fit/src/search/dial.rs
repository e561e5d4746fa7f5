//! The parameters that set a frequency, and the value at which one gives a wanted frequency.

use std::f64::consts::PI;

use faer::c64;
use hjso_formula::{Expr, Function, Node, Program, Unary, Workspace};

use crate::data::Statement;
use crate::diagnostics::structure::generic_input;
use crate::diagnostics::summary::mean_and_deviation;
use crate::model::{Formula, Input};

/// Larger systems have too many modes for one parameter to set the frequency that is seen.
const MOST_FIELDS: usize = 8;
/// A parameter is scanned over this many decades on either side of its value, at this many values in each round.
const DECADES: f64 = 16.0;
const SCAN: usize = 129;
/// Each round narrows the scan to two of its steps. After these, they are finer than any periodogram.
const ROUNDS: usize = 5;

/// A declared parameter that sets a frequency along a variable.
pub(super) struct Dial {
    pub parameter: usize,
    pub variable: usize,
    /// The argument of a sine or a cosine, differentiated by the variable. Without one, the parameter may set the
    /// frequency at which the linear part of the equations oscillates freely.
    rate: Option<Formula>,
}

/// The dials, and the declared parameters in the arguments of sines and cosines: frequencies, periods and phases.
pub(super) fn all(statement: &Statement) -> (Vec<Dial>, Vec<usize>) {
    let free = |formula: &Formula| -> Vec<usize> {
        let declared =
            formula.inputs.iter().filter_map(|input| if let Input::Parameter(k) = *input { Some(k) } else { None });
        declared.filter(|&k| statement.parameters[statement.experiments[0].parameters[k]].1.is_free()).collect()
    };
    let (mut dials, mut angles) = (Vec::<Dial>::new(), Vec::new());
    let formulas = statement.values.iter().chain(statement.relations.iter().map(|relation| &relation.formula));
    for formula in formulas.filter(|formula| formula.has_parameter()) {
        for angle in angles_in(&formula.expr) {
            angles.extend(free(&Formula::new(&angle, &formula.inputs)));
            for (position, &input) in formula.inputs.iter().enumerate() {
                let Input::Variable(variable) = input else { continue };
                let rate = Formula::new(&angle.derivative(position), &formula.inputs);
                for parameter in free(&rate) {
                    if !dials.iter().any(|dial| (dial.parameter, dial.variable) == (parameter, variable)) {
                        dials.push(Dial { parameter, variable, rate: Some(rate.clone()) });
                    }
                }
            }
        }
    }
    if equations(statement).count() == statement.unknown.len() && statement.unknown.len() <= MOST_FIELDS {
        let mut held: Vec<usize> = equations(statement).flat_map(free).collect();
        held.sort_unstable();
        held.dedup();
        dials.extend(held.into_iter().map(|parameter| Dial { parameter, variable: statement.time, rate: None }));
    }
    (dials, angles)
}

/// The arguments of the sines and cosines in `expr`.
pub(super) fn angles_in(expr: &Expr) -> Vec<Expr> {
    let mut angles = Vec::new();
    expr.fold(|part, _| {
        if let Node::Unary(Unary::Function(Function::Sin | Function::Cos), angle) = part.node() {
            angles.push(angle.clone());
        }
    });
    angles
}

fn equations(statement: &Statement) -> impl Iterator<Item = &Formula> {
    let equations = statement.relations.iter().filter(|relation| relation.is_equation() && !relation.free.is_empty());
    equations.map(|relation| &relation.formula)
}

impl Dial {
    pub fn is_angle(&self) -> bool {
        self.rate.is_some()
    }

    /// The value of the parameter, at `place` in `base`, that gives this `frequency`, if the bounds admit one.
    pub fn setting(&self, statement: &Statement, base: &[f64], place: usize, frequency: f64) -> Option<f64> {
        let parameter = &statement.parameters[place].1;
        let is_negative = parameter.upper() <= 0.0 || parameter.start < 0.0;
        let size = if parameter.start == 0.0 { 1.0 } else { parameter.start.abs() };
        let (mut centre, mut reach) = (if is_negative { -size } else { size }, DECADES);
        let (exprs, entries) = match &self.rate {
            Some(rate) => (vec![self.of_parameter(statement, base, rate)], Vec::new()),
            None => self.linearised(statement, base, frequency),
        };
        let (program, mut outputs) = (Program::new(&exprs, |_| false), vec![0.0; exprs.len() * SCAN]);
        for round in 0..ROUNDS {
            let step = 2.0 * reach / (SCAN - 1) as f64;
            let values: Vec<f64> = (0..SCAN).map(|k| centre * 10_f64.powf(k as f64 * step - reach)).collect();
            program.eval(&mut Workspace::default(), SCAN, |_| &values, &mut outputs);
            let mismatch = |k: usize| match self.rate {
                Some(_) => (outputs[k].abs() / frequency).ln().abs(),
                None => determinant_size(statement.unknown.len(), &entries, outputs[k..].iter().step_by(SCAN)),
            };
            let mismatches: Vec<f64> = (0..SCAN).map(mismatch).collect();
            let lowest = (0..SCAN)
                .filter(|&k| !mismatches[k].is_nan())
                .min_by(|&a, &b| mismatches[a].total_cmp(&mismatches[b]))?;
            // A mismatch that only falls towards an end of the scan has no dip, and the parameter sets no frequency.
            if round == 0 && mismatches[lowest] >= (1.0 - 1e-6) * mismatches[0].min(mismatches[SCAN - 1]) {
                return None;
            }
            (centre, reach) = (values[lowest], step);
        }
        parameter.admits(centre).then_some(centre)
    }

    /// The slopes of the equations by the fields' derivatives. Beside each stand its place in the matrix, and the factor
    /// that the derivative gives a wave of this `frequency` along the dial's variable and of half a period along each other.
    fn linearised(&self, statement: &Statement, base: &[f64], frequency: f64) -> (Vec<Expr>, Vec<(usize, c64)>) {
        let wave =
            |v: usize| c64::new(0.0, if v == self.variable { frequency } else { PI / statement.variables[v].length() });
        let (mut slopes, mut entries) = (Vec::new(), Vec::new());
        for (row, formula) in equations(statement).enumerate() {
            for (position, &input) in formula.inputs.iter().enumerate() {
                let Input::Field { field, order, .. } = input else { continue };
                let slope = Formula::new(&formula.expr.derivative(position), &formula.inputs);
                let factor = (0..statement.variables.len()).map(|v| wave(v).powi(order[v].into())).product();
                slopes.push(self.of_parameter(statement, base, &slope));
                entries.push((
                    row * statement.unknown.len() + statement.unknown.partition_point(|&other| other < field),
                    factor,
                ));
            }
        }
        (slopes, entries)
    }

    /// `formula` with the parameter as its only input. Measured fields are at their means, and others at zero.
    fn of_parameter(&self, statement: &Statement, base: &[f64], formula: &Formula) -> Expr {
        formula.expr.substitute(|position| match formula.inputs[position] {
            Input::Parameter(k) if k == self.parameter => Expr::input(0),
            input @ Input::Field { field, .. } => {
                let measured =
                    statement.series.iter().find(|one| one.field == field && input == Input::value_of(field));
                Expr::constant(measured.map_or(0.0, |series| mean_and_deviation(&series.measured).0))
            }
            input => Expr::constant(generic_input(statement, base, input, position)),
        })
    }
}

/// That of the matrix with `count` rows that the `slopes` fill, by Gaussian elimination. It is tiny, and a library's
/// complex factorisation would take long to build.
fn determinant_size<'a>(count: usize, entries: &[(usize, c64)], slopes: impl Iterator<Item = &'a f64>) -> f64 {
    let (mut matrix, mut size) = ([c64::ZERO; MOST_FIELDS * MOST_FIELDS], 1.0);
    entries.iter().zip(slopes).for_each(|((place, factor), slope)| matrix[*place] += factor * slope);
    for k in 0..count {
        let merit = |row: usize| matrix[row * count + k].l1_norm();
        let best = (k..count).max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(k);
        (k..count).for_each(|column| matrix.swap(k * count + column, best * count + column));
        size *= matrix[k * count + k].norm();
        for row in (k + 1..count).filter(|_| size > 0.0) {
            let factor = matrix[row * count + k] / matrix[k * count + k];
            (k..count).for_each(|column| matrix[row * count + column] -= factor * matrix[k * count + column]);
        }
    }
    size
}

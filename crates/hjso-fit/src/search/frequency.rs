//! Starts at which the model has a frequency that stands out in the data.
//!
//! The loss has a narrow valley at the right frequency and a ripple everywhere else, so no step and few random starts
//! find it. But a periodogram shows the frequency, and the formulas say which value of a parameter gives it.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use faer::c64;
use hjso_formula::{Expr, Function, Node, Program, Unary, Workspace};

use super::contest::Plan;
use super::guards::lines;
use crate::data::Statement;
use crate::diagnostics::structure::{self, generic_input};
use crate::diagnostics::summary::mean_and_deviation;
use crate::diagnostics::{Sampling, strongest_frequencies};
use crate::methods::fitted::Query;
use crate::methods::method::Candidate;
use crate::model::{Formula, Input, Parameter};

/// The peaks of a periodogram that are tried, and the most starts that one round makes of them.
const PEAKS: usize = 3;
const MOST_PLANS: usize = 24;
/// The most aliases that are tried, where bounds rule the lowest out.
const MOST_ALIASES: usize = 32;
/// Larger systems have too many modes for one parameter to set the frequency that is seen.
const MOST_FIELDS: usize = 8;
/// A parameter is scanned over this many decades on either side of its value, at this many values in each round.
const DECADES: f64 = 16.0;
const SCAN: usize = 257;
/// Each round narrows the scan to two of its steps. After these, they are finer than any periodogram.
const ROUNDS: usize = 4;

/// What a parameter can set a frequency through.
enum Mechanism {
    /// The argument of a sine or a cosine, differentiated by the variable.
    Angle(Formula),
    /// The equations, whose linear part has a free oscillation.
    Resonance,
}

/// A declared parameter that sets a frequency along a variable.
struct Dial {
    parameter: usize,
    variable: usize,
    mechanism: Mechanism,
}

pub(super) struct Tuner {
    dials: Vec<Dial>,
    /// The declared parameters in the arguments of sines and cosines: frequencies, periods and phases.
    angles: Vec<usize>,
}

impl Tuner {
    pub fn of(statement: &Statement) -> Self {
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
                            dials.push(Dial { parameter, variable, mechanism: Mechanism::Angle(rate.clone()) });
                        }
                    }
                }
            }
        }
        let equations: Vec<&Formula> = equations(statement).collect();
        if equations.len() == statement.unknown.len() && equations.len() <= MOST_FIELDS {
            let mut held: Vec<usize> = equations.into_iter().flat_map(free).collect();
            held.sort_unstable();
            held.dedup();
            let resonance = |parameter| Dial { parameter, variable: statement.time, mechanism: Mechanism::Resonance };
            dials.extend(held.into_iter().map(resonance));
        }
        Self { dials, angles }
    }

    pub fn has_dials(&self) -> bool {
        !self.dials.is_empty()
    }

    pub fn has_angles(&self) -> bool {
        self.dials.iter().any(|dial| matches!(dial.mechanism, Mechanism::Angle(_)))
    }

    /// The places in `Statement::parameters` of all that stand in the argument of a sine or a cosine.
    pub fn angles(&self, statement: &Statement) -> Vec<usize> {
        statement.experiments.iter().flat_map(|own| self.angles.iter().map(|&k| own.parameters[k])).collect()
    }

    /// Starts from the user's, at the frequencies of the data; or from `best`, at those of its residuals.
    pub fn plans(&self, statement: &Statement, best: Option<&dyn Candidate>) -> Vec<Plan> {
        let base = best.map_or_else(|| statement.starts(), |best| best.standing().parameters.clone());
        let mut spectra = Spectra { statement, best, known: Vec::new() };
        let mut plans = Vec::new();
        for rank in 0..PEAKS {
            for dial in &self.dials {
                // The square of a sine, and its size, have twice its frequency.
                let is_angle = matches!(dial.mechanism, Mechanism::Angle(_));
                for share in [1.0, 0.5].into_iter().take(if is_angle && rank == 0 { 2 } else { 1 }) {
                    plans.extend(dial.plan(&mut spectra, &base, rank, share));
                }
            }
        }
        plans.truncate(MOST_PLANS);
        plans
    }
}

/// The arguments of the sines and cosines in `expr`.
fn angles_in(expr: &Expr) -> Vec<Expr> {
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

/// The strongest frequencies along one variable in one experiment, and the step of its lattice.
type Spectrum = (Vec<f64>, Option<f64>);

/// The spectra that have been asked for, of the data or of the residuals of `best`.
struct Spectra<'a> {
    statement: &'a Statement,
    best: Option<&'a dyn Candidate>,
    known: Vec<((usize, usize), Spectrum)>,
}

impl Spectra<'_> {
    fn of(&mut self, experiment: usize, variable: usize) -> Spectrum {
        if let Some((_, known)) = self.known.iter().rfind(|known| known.0 == (experiment, variable)) {
            return known.clone();
        }
        let spectrum = self.measure(experiment, variable).unwrap_or_default();
        self.known.push(((experiment, variable), spectrum.clone()));
        spectrum
    }

    /// From the longest line of measurements along `variable`.
    fn measure(&self, experiment: usize, variable: usize) -> Option<Spectrum> {
        let statement = self.statement;
        let own = statement.experiments[experiment].series.iter().map(|&index| &statement.series[index]);
        let series = own
            .filter(|one| statement.fields[one.field].variables.contains(&variable))
            .rev()
            .max_by_key(|one| one.len())?;
        let line = series.select(&lines(series, variable).into_iter().max_by_key(Vec::len)?);
        let (times, mut values) = (&line.points.columns[variable], line.measured.to_vec());
        if let Some(best) = self.best {
            let query = Query { formula: statement.values[line.field].clone(), points: line.points.clone() };
            values
                .iter_mut()
                .zip(best.fitted().evaluate(experiment, &query))
                .for_each(|(value, fitted)| *value -= fitted);
        }
        Some((strongest_frequencies(times, &values, PEAKS), Sampling::of(times)?.step))
    }
}

impl Dial {
    /// `base` with this dial at a `share` of the peak of this `rank`. It is held there at first, while the amplitudes and
    /// phases find their places.
    fn plan(&self, spectra: &mut Spectra<'_>, base: &[f64], rank: usize, share: f64) -> Option<Plan> {
        let (statement, mut parameters) = (spectra.statement, base.to_vec());
        let (longest, mut held) = (structure::best_measured(statement), Vec::new());
        for (experiment, own) in statement.experiments.iter().enumerate() {
            let place = own.parameters[self.parameter];
            if experiment != longest && !statement.parameters[place].1.is_each {
                continue;
            }
            let (peaks, step) = spectra.of(experiment, self.variable);
            let Some(&peak) = peaks.get(rank) else { continue };
            let higher =
                step.into_iter().flat_map(|step| (1..MOST_ALIASES).map(move |turns| turns as f64 * TAU / step));
            let is_bounded =
                statement.parameters[place].1.lower() > 0.0 || statement.parameters[place].1.upper().is_finite();
            let mut aliases =
                [peak].into_iter().chain(higher.filter(|_| is_bounded).flat_map(|whole| [whole - peak, whole + peak]));
            if let Some(value) = aliases.find_map(|frequency| self.setting(statement, base, place, share * frequency)) {
                parameters[place] = value;
                held.push(place);
            }
        }
        held.first()?;
        let mut prelude = statement.clone();
        for place in held {
            prelude.parameters[place].1 = Parameter { start: parameters[place], ..prelude.parameters[place].1.fixed() };
        }
        Some(Plan { preludes: vec![Arc::new(prelude)], is_thorough: true, ..Plan::at(parameters) })
    }

    /// The value of the parameter, at `place` in `base`, that gives this `frequency`, if the bounds admit one.
    fn setting(&self, statement: &Statement, base: &[f64], place: usize, frequency: f64) -> Option<f64> {
        let parameter = &statement.parameters[place].1;
        let sign =
            if parameter.upper() <= 0.0 || (parameter.start < 0.0 && parameter.lower() < 0.0) { -1.0 } else { 1.0 };
        let size = if parameter.start == 0.0 { 1.0 } else { parameter.start.abs() };
        let (mut centre, mut reach) = (sign * size, DECADES);
        for round in 0..ROUNDS {
            let values: Vec<f64> =
                (0..SCAN).map(|k| centre * 10_f64.powf(reach * (2.0 * k as f64 / (SCAN - 1) as f64 - 1.0))).collect();
            let mismatches = self.mismatches(statement, base, &values, frequency);
            let lowest = (0..SCAN)
                .filter(|&k| !mismatches[k].is_nan())
                .min_by(|&a, &b| mismatches[a].total_cmp(&mismatches[b]))?;
            // A mismatch that only falls towards an end of the scan has no dip, and the parameter sets no frequency.
            let ends = mismatches[0].min(mismatches[SCAN - 1]);
            if round == 0 && mismatches[lowest] >= (1.0 - 1e-6) * ends {
                return None;
            }
            (centre, reach) = (values[lowest], 2.0 * reach / (SCAN - 1) as f64);
        }
        parameter.admits(centre).then_some(centre)
    }

    /// For each of `values` of the parameter: a size that is least where the model has this `frequency`.
    fn mismatches(&self, statement: &Statement, base: &[f64], values: &[f64], frequency: f64) -> Vec<f64> {
        let Mechanism::Angle(rate) = &self.mechanism else {
            return self.determinants(statement, base, values, frequency);
        };
        let rates = self.scan(statement, base, rate, std::slice::from_ref(&rate.expr), values);
        rates.into_iter().map(|rate| (rate.abs() / frequency).ln().abs()).collect()
    }

    /// The size of the determinant of the linearised equations, for a wave of this `frequency` along the dial's variable
    /// and of half a period along each other.
    fn determinants(&self, statement: &Statement, base: &[f64], values: &[f64], frequency: f64) -> Vec<f64> {
        let count = statement.unknown.len();
        let wave =
            |v: usize| c64::new(0.0, if v == self.variable { frequency } else { PI / statement.variables[v].length() });
        let mut matrices = vec![vec![vec![c64::ZERO; count]; count]; values.len()];
        for (row, formula) in equations(statement).enumerate() {
            for (position, &input) in formula.inputs.iter().enumerate() {
                let Input::Field { field, order, .. } = input else { continue };
                let symbol: c64 = (0..statement.variables.len()).map(|v| wave(v).powi(order[v].into())).product();
                let column = statement.unknown.partition_point(|&other| other < field);
                let slopes = self.scan(statement, base, formula, &[formula.expr.derivative(position)], values);
                matrices.iter_mut().zip(slopes).for_each(|(matrix, slope)| matrix[row][column] += symbol * slope);
            }
        }
        matrices.into_iter().map(determinant_size).collect()
    }

    /// `exprs`, which read the inputs of `formula`, at each of `values` of the parameter. Fields are at their means.
    fn scan(&self, statement: &Statement, base: &[f64], formula: &Formula, exprs: &[Expr], values: &[f64]) -> Vec<f64> {
        let typical = |(position, &input): (usize, &Input)| match input {
            Input::Field { field, order: [0, 0, 0, 0], .. } => {
                let measured = statement.series.iter().find(|series| series.field == field);
                measured.map_or(0.0, |series| mean_and_deviation(&series.measured).0)
            }
            Input::Field { .. } => 0.0,
            _ => generic_input(statement, base, input, position),
        };
        let numbers: Vec<f64> = formula.inputs.iter().enumerate().map(typical).collect();
        let is_scanned = |position: usize| formula.inputs[position] == Input::Parameter(self.parameter);
        let input = |position: usize| if is_scanned(position) { values } else { &numbers[position..] };
        let mut out = vec![0.0; exprs.len() * values.len()];
        Program::new(exprs, |position| !is_scanned(position)).eval(
            &mut Workspace::default(),
            values.len(),
            input,
            &mut out,
        );
        out
    }
}

/// By Gaussian elimination. The matrices are tiny, and a library's complex factorisation would take long to build.
fn determinant_size(mut rows: Vec<Vec<c64>>) -> f64 {
    let mut size = 1.0;
    for column in 0..rows.len() {
        let largest = (0..rows.len()).max_by(|&a, &b| rows[a][column].norm().total_cmp(&rows[b][column].norm()));
        let pivot = rows.swap_remove(largest.unwrap_or(0));
        size *= pivot[column].norm();
        for row in rows.iter_mut().filter(|_| size > 0.0) {
            let factor = row[column] / pivot[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    size
}

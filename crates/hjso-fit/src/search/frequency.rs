//! Starts at which the model has a frequency that stands out in the data.
//!
//! The loss has a narrow valley at the right frequency and a ripple everywhere else, so no step and few random starts
//! find it. But a periodogram shows the frequency, and the formulas say which value of a parameter gives it.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::contest::Plan;
use super::dial::{self, Dial};
use super::guards::lines;
use crate::data::Statement;
use crate::diagnostics::{Sampling, strongest_frequencies, structure};
use crate::methods::fitted::Query;
use crate::methods::method::Candidate;
use crate::model::Parameter;

/// The peaks of a periodogram that are tried, and the most starts that one round makes of them.
const PEAKS: usize = 3;
const MOST_PLANS: usize = 24;
/// The most aliases that are tried, where bounds rule the lowest out.
const MOST_ALIASES: usize = 32;
/// A peak of fewer periods than this is the shape of a rise or a fall, and no oscillation of the equations.
const FEWEST_PERIODS: f64 = 1.5;

pub(super) struct Tuner {
    dials: Vec<Dial>,
    /// The declared parameters in the arguments of sines and cosines: frequencies, periods and phases.
    angles: Vec<usize>,
}

impl Tuner {
    pub fn of(statement: &Statement) -> Self {
        let (dials, angles) = dial::all(statement);
        Self { dials, angles }
    }

    pub fn has_dials(&self) -> bool {
        !self.dials.is_empty()
    }

    pub fn has_angles(&self) -> bool {
        self.dials.iter().any(Dial::is_angle)
    }

    /// The places in `Statement::parameters` of all that stand in the argument of a sine or a cosine.
    pub fn angles(&self, statement: &Statement) -> Vec<usize> {
        statement.experiments.iter().flat_map(|own| self.angles.iter().map(|&k| own.parameters[k])).collect()
    }

    /// Starts from the user's, at the frequencies of the data; or from `best`, at those of its residuals. Those that rest
    /// on a linearisation are guesses, and number no more than is `affordable`.
    pub fn plans(&self, statement: &Statement, best: Option<&dyn Candidate>, affordable: usize) -> Vec<Plan> {
        let base = best.map_or_else(|| statement.starts(), |best| best.standing().parameters.clone());
        let mut spectra = Spectra { statement, best, known: Vec::new() };
        let mut plans = Vec::new();
        for rank in 0..PEAKS {
            for dial in &self.dials {
                // The square of a sine, and its size, have twice its frequency.
                let most = if dial.is_angle() { MOST_PLANS } else { affordable.min(MOST_PLANS) };
                for share in [1.0, 0.5].into_iter().take(if dial.is_angle() && rank == 0 { 2 } else { 1 }) {
                    if plans.len() < most {
                        plans.extend(plan(dial, &mut spectra, &base, rank, share));
                    }
                }
            }
        }
        plans
    }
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

/// `base` with `dial` at a `share` of the peak of this `rank`. It is held there at first, while the amplitudes and
/// phases find their places.
fn plan(dial: &Dial, spectra: &mut Spectra<'_>, base: &[f64], rank: usize, share: f64) -> Option<Plan> {
    let (statement, mut parameters) = (spectra.statement, base.to_vec());
    let (longest, mut held) = (structure::best_measured(statement), Vec::new());
    for (experiment, own) in statement.experiments.iter().enumerate() {
        let place = own.parameters[dial.parameter];
        if experiment != longest && !statement.parameters[place].1.is_each {
            continue;
        }
        let (peaks, step) = spectra.of(experiment, dial.variable);
        let lowest = if dial.is_angle() { 0.0 } else { FEWEST_PERIODS * TAU / own.variables[dial.variable].length() };
        let Some(&peak) = peaks.get(rank).filter(|&&peak| peak > lowest) else { continue };
        let higher = step.into_iter().flat_map(|step| (1..MOST_ALIASES).map(move |turns| turns as f64 * TAU / step));
        let is_bounded =
            statement.parameters[place].1.lower() > 0.0 || statement.parameters[place].1.upper().is_finite();
        let mut aliases =
            [peak].into_iter().chain(higher.filter(|_| is_bounded).flat_map(|whole| [whole - peak, whole + peak]));
        if let Some(value) = aliases.find_map(|frequency| dial.setting(statement, base, place, share * frequency)) {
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

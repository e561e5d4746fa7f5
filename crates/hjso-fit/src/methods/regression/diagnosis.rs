//! Puts an assessment into a report, and what it shows into plain words.

use hjso_engine::{Estimate, Flag, Report, Stop, Uncertainty, digits, list};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::assessment::Assessment;
use super::cost::Cost;
use super::covariance::Loadings;
use super::entangled;
use super::problem::Point;
use crate::methods::forward::Request;
use crate::methods::meter::{Halt, Meter};
use crate::model::Input;

/// A misfit is reported if the stated noise would give one as large less often than this.
const UNLIKELY: f64 = 1e-3;
/// An error of this many times the value shows a plateau, unless the value is merely near zero.
const VAGUE: f64 = 100.0;
/// For a value that has grown to this many times its start, an error as large as the value shows that already.
const RUNAWAY: f64 = 1e4;
/// Where the rest of the model can make up for all but this share of a parameter's effect, what is left may be the error of
/// the solver: without a basis, and with one.
const FAINT: [f64; 2] = [1e-5, 3e-4];
/// A parameter whose error is below this share of its size is determined, however faint.
const SHARP: f64 = 0.02;
/// A Gauss–Newton step of more standard errors than this, and of more than that share of the value, shows a stall.
const SHORT: [f64; 2] = [0.5, 1e-4];
/// The error of a model's values, in tolerances.
const BLUR: f64 = 3.0;
/// The correlations of more parameters than this are not listed, since their number grows with the square.
const MOST_CORRELATED: usize = 500;
/// Findings of one kind beyond this many are joined in one warning.
const MOST_WARNINGS: usize = 6;

#[derive(Clone, Debug)]
enum Role {
    Fixed,
    /// The others are assessed with it held there.
    OnBound,
    Unused,
    /// Other values can stand in for it exactly, or all but exactly.
    Entangled,
    Faint,
    /// It lies on a plateau, where its error means nothing.
    Vague,
    Determined(Loadings),
}

pub(super) struct Diagnosis<'a> {
    /// At the levels of the assessment.
    pub cost: Cost<'a>,
    pub point: &'a Point,
    pub assessment: &'a Assessment,
    /// By parameter: what the last refinement changed it by. Empty if there is no basis.
    pub changes: &'a [f64],
    pub meter: &'a Meter,
}

impl Diagnosis<'_> {
    /// Fills in the estimates of `report`, which has their values.
    pub fn report(&self, report: &mut Report) -> Result<(), Halt> {
        let (unknowns, assessment) = (&self.cost.problem.unknowns, self.assessment);
        let (homes, totals) = (unknowns.homes(), self.cost.totals(self.point).0);
        // A perfect fit still has the error of the solver, or of rounding. This is it in noise levels, if that is more than one.
        let (strength, blur) = (totals.strength, (BLUR * self.point.tolerance * totals.sums.signal.sqrt()).max(1.0));
        let roles = (0..unknowns.len()).map(|place| self.role(place, homes[place], strength));
        let roles = roles.collect::<Result<Vec<Role>, Halt>>()?;
        for (place, role) in roles.iter().enumerate().take(unknowns.parameters) {
            let estimate = &mut report.parameters[place];
            match role {
                Role::Fixed | Role::OnBound => {}
                Role::Unused => estimate.flags.push(Flag::Unused),
                Role::Entangled | Role::Faint | Role::Vague => estimate.flags.push(Flag::NotIdentifiable),
                Role::Determined(_) if assessment.obstacle.is_some() => {}
                Role::Determined(loadings) => self.add_error(
                    place,
                    blur * loadings.variance().sqrt(),
                    loadings,
                    homes[place].is_some_and(|home| self.is_of_noise(home.1)),
                    estimate,
                ),
            }
        }
        self.check_optimum(&roles, report);
        self.warn(&roles, report);
        report.no_uncertainty.clone_from(&assessment.obstacle);
        let mut uncertainty = Uncertainty::default();
        uncertainty.degrees_of_freedom = assessment.noise.iter().map(|noise| noise.freedom).sum();
        uncertainty.remaining_step = assessment.remaining[..unknowns.parameters].to_vec();
        if unknowns.parameters <= MOST_CORRELATED {
            let known = |place: usize| match &roles[place] {
                Role::Determined(loadings) if assessment.obstacle.is_none() => {
                    Some((loadings, loadings.variance().sqrt()))
                }
                _ => None,
            };
            let known: Vec<_> = (0..unknowns.parameters).map(known).collect();
            let correlation = |a: &Option<(&Loadings, f64)>, b: &Option<(&Loadings, f64)>| {
                a.zip(*b).map(|(a, b)| (a.0.dot(b.0) / a.1 / b.1).clamp(-1.0, 1.0)).filter(|c| c.is_finite())
            };
            uncertainty.correlation = known.iter().map(|a| known.iter().map(|b| correlation(a, b)).collect()).collect();
        }
        report.uncertainty = Some(uncertainty);
        Ok(())
    }

    fn role(&self, place: usize, home: Option<(usize, usize)>, strength: f64) -> Result<Role, Halt> {
        let (problem, unknowns) = (self.cost.problem, &self.cost.problem.unknowns);
        let (parameter, value, norm) = (&unknowns.all[place].1, self.point.values[place], self.assessment.norms[place]);
        let Some(home) = home.filter(|_| parameter.is_free()) else { return Ok(Role::Fixed) };
        if norm == 0.0 {
            return Ok(Role::Unused);
        } else if unknowns.is_on_bound(place, value) {
            return Ok(Role::OnBound);
        }
        let Some(loadings) = self.assessment.covariance.of_value(home) else { return Ok(Role::Entangled) };
        let (error, size) = (loadings.variance().sqrt(), value.abs().max(strength / norm));
        if self.assessment.obstacle.is_some() || place >= unknowns.parameters {
            return Ok(Role::Determined(loadings));
        }
        let is_faint = size < FAINT[usize::from(!self.changes.is_empty())] * error * strength && error > SHARP * size;
        let has_run_away = parameter.start != 0.0 && value.abs() > RUNAWAY * parameter.start.abs();
        let vague = if has_run_away { 1.0 } else { VAGUE };
        Ok(match () {
            () if error > vague * value.abs() && (parameter.is_log() || !self.is_linear(place, error)?) => Role::Vague,
            () if !problem.is_exact() && (is_faint || error > 10.0 * size) => Role::Faint,
            () => Role::Determined(loadings),
        })
    }

    /// Whether moving a value by `error` changes the residual by roughly what its column predicts, on both sides.
    fn is_linear(&self, place: usize, error: f64) -> Result<bool, Halt> {
        let (problem, value) = (self.cost.problem, self.point.values[place]);
        let mut moved = self.point.values.clone();
        for step in [error, -error] {
            moved[place] = problem.unknowns.admit(place, value + step);
            let request = Request { tolerance: self.point.tolerance, derivatives: false };
            let found = self.cost.distance(self.point, &problem.solve(&moved, request, &[self.point], self.meter)?);
            let predicted = self.assessment.norms[place] * (moved[place] - value).abs();
            // A bound may leave no room for a change that the solver's own error would not hide.
            if !(0.1 * predicted - 0.01..=10.0 * predicted + 0.01).contains(&found) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn add_error(&self, place: usize, error: f64, loadings: &Loadings, is_of_noise: bool, estimate: &mut Estimate) {
        let (unknowns, value) = (&self.cost.problem.unknowns, estimate.value);
        let error = error.hypot(self.changes.get(place).copied().unwrap_or(0.0)).max(f64::EPSILON * value.abs());
        let half = self.assessment.reach(loadings) * error;
        let is_log = unknowns.all[place].1.is_log();
        // The size of a noise is known to a factor, as if on a log scale. This is the first term of that skew, kept finite.
        let skew = if value > 0.0 && is_of_noise { 0.5 * half * half / (value + half) } else { 0.0 };
        let ends = [-half, half].map(|half| if is_log { value * (half / value).exp() } else { value + skew + half });
        estimate.std_error = Some(error).filter(|error| error.is_finite());
        estimate.interval =
            Some(ends.map(|end| unknowns.admit(place, end))).filter(|ends| ends.iter().all(|end| end.is_finite()));
    }

    /// Whether a formula of a standard deviation reads the parameter of this column.
    fn is_of_noise(&self, column: usize) -> bool {
        let (problem, groups) = (self.cost.problem, &self.cost.likelihood.groups);
        let mut formulas = groups.iter().filter_map(|group| problem.statement.series[group.series.start].sd.as_ref());
        formulas.any(|formula| formula.inputs.contains(&Input::Parameter(problem.unknowns.columns[column])))
    }

    /// Where all is determined, a step that would still gain shows that the search has stalled.
    fn check_optimum(&self, roles: &[Role], report: &mut Report) {
        let is_regular = |role: &Role| matches!(role, Role::Fixed | Role::OnBound | Role::Determined(_));
        if report.stop != Stop::Converged || !roles.iter().all(is_regular) {
            return;
        }
        let is_short = |(estimate, step): &(&Estimate, &f64)| {
            let error = estimate.std_error.unwrap_or(f64::INFINITY);
            step.abs() > (SHORT[0] * error).max(SHORT[1] * estimate.value.abs())
        };
        let steps = report.parameters.values().zip(&self.assessment.remaining).enumerate();
        let short: Vec<usize> = steps.filter(|(_, pair)| is_short(pair)).map(|(place, _)| place).collect();
        if !short.is_empty() {
            report.set_stop(Stop::Stalled);
            let by = |place: usize| format!(", by about {}", digits(self.assessment.remaining[place], 2));
            self.say(&short, report, |names, one| {
                format!("{names} is short of its optimum{}", one.map(by).unwrap_or_default())
            });
        }
    }

    /// A doubt for each of `places`, or one for all if they are many. `words` gets the names, and the place if it is one.
    fn say(&self, places: &[usize], report: &mut Report, words: impl Fn(&str, Option<usize>) -> String) {
        let names: Vec<&str> = places.iter().map(|&place| self.cost.problem.unknowns.all[place].0.as_str()).collect();
        if places.len() > MOST_WARNINGS {
            report.doubt(words(&format!("each of {}", list(&names)), None));
        } else {
            places.iter().zip(names).for_each(|(&place, name)| report.doubt(words(name, Some(place))));
        }
    }

    fn warn(&self, roles: &[Role], report: &mut Report) {
        let unknowns = &self.cost.problem.unknowns;
        let with = |is_wanted: fn(&Role) -> bool| {
            (0..roles.len()).filter(|&place| is_wanted(&roles[place])).collect::<Vec<_>>()
        };
        let (unused, mut missing): (Vec<usize>, Vec<usize>) =
            with(|role| matches!(role, Role::Unused)).into_iter().partition(|&place| place < unknowns.parameters);
        missing.retain(|place| !unknowns.shared_extras.contains(place));
        self.say(&unused, report, |names, _| format!("no residual depends on {names}, so its value means nothing"));
        self.say(&missing, report, |names, _| format!("nothing determines {names}: add a condition, or measurements"));
        let entangled = with(|role| matches!(role, Role::Entangled));
        if entangled.iter().any(|place| !unknowns.shared_extras.contains(place)) {
            let warnings =
                entangled::explain(&self.cost, self.point, &self.assessment.covariance, &entangled, self.meter);
            warnings.into_iter().for_each(|warning| report.doubt(warning));
        }
        self.say(&with(|role| matches!(role, Role::Faint)), report, |names, _| {
            format!("the data do not determine {names}: the rest of the model can all but make up for it")
        });
        self.say(&with(|role| matches!(role, Role::Vague)), report, |names, _| {
            format!(
                "the data do not determine {names}: it has ended where it hardly affects the fit; try another start"
            )
        });
        let likelihood = self.cost.likelihood;
        for (k, (group, noise)) in likelihood.groups.iter().zip(&self.assessment.noise).enumerate() {
            let freedom = noise.freedom.max(1.0);
            let is_stated = likelihood.statement.series[group.series.start].sigmas.is_some();
            if is_stated && ChiSquared::new(freedom).is_ok_and(|chi| chi.sf(noise.squares) < UNLIKELY) {
                let (name, times) = (likelihood.name(k), digits((noise.squares / freedom).sqrt(), 3));
                report.doubt(format!(
                    "the model misses {name} by {times} times the stated noise, so the standard errors are too small"
                ));
            }
        }
    }
}

/// A report with the values at `point`, and their bounds.
pub(super) fn bare_report(cost: &Cost<'_>, point: &Point, stop: Stop) -> Report {
    let (unknowns, mut report) = (&cost.problem.unknowns, Report::new(stop));
    report.loss = cost.totals(point).0.loss;
    let mut on_bound = Vec::new();
    for (place, ((name, parameter), &value)) in
        unknowns.all.iter().zip(&point.values).enumerate().take(unknowns.parameters)
    {
        let mut estimate = Estimate::new(value);
        if parameter.is_free() && unknowns.is_on_bound(place, value) {
            estimate.flags.push(Flag::AtBound);
            on_bound.push((name.as_str(), if value < parameter.upper() { "lower" } else { "upper" }, value));
        }
        report.parameters.insert(name.clone(), estimate);
    }
    if on_bound.len() > 2 * MOST_WARNINGS {
        report.warnings.push(format!("{} are on bounds", list(&on_bound.iter().map(|one| one.0).collect::<Vec<_>>())));
    } else {
        let words = |(name, side, value)| format!("{name} is on its {side} bound, {}", digits(value, 6));
        report.warnings.extend(on_bound.into_iter().map(words));
    }
    report
}

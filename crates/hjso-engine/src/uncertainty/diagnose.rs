//! Puts an analysis into the report, and what it shows into plain words.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal, StudentsT};

use super::analysis::{Analysis, Role};
use super::entangled::NullSpace;
use crate::evaluator::Evaluator;
use crate::jacobian::Columns;
use crate::space::Axis;
use crate::stream;
use crate::summary::digits;
use crate::{Estimate, Flag, Report, Uncertainty, vector};

/// A misfit is reported if the stated noise would give one as large less often than this.
const UNLIKELY: f64 = 1e-3;

/// Small counts have longer tails than χ² allows for, so their scatter must also be this many times the expected.
const MOST_DISPERSION: f64 = 1.25;

/// The factor on a standard error that gives a 95% interval.
pub fn quantile(freedom: f64) -> f64 {
    match StudentsT::new(0.0, 1.0, freedom) {
        // Beyond this the two agree to five digits, and the inverse of Student's t loses accuracy.
        Ok(t) if freedom < 1e5 => t.inverse_cdf(0.975),
        _ => Normal::standard().inverse_cdf(0.975),
    }
}

pub(super) fn set_error(estimate: &mut Estimate, error: f64, freedom: f64, axis: &Axis, epsilon: f64) {
    // A perfect fit still has the rounding of the value itself.
    let (value, error) = (estimate.value, error.max(epsilon * estimate.value.abs()));
    let half = quantile(freedom) * error;
    let ends = [-half, half].map(|half| if axis.log { value * (half / value).exp() } else { value + half });
    estimate.std_error = Some(error);
    estimate.interval = Some(ends.map(|end| end.clamp(axis.min, axis.max))).filter(|ends| vector::all_finite(ends));
}

pub(crate) fn add(analysis: &Analysis, evaluator: &mut Evaluator<'_>, values: &[f64], report: &mut Report) {
    for (k, poi) in evaluator.space.interest.iter().enumerate() {
        let name = &poi.name;
        match analysis.roles[k] {
            Role::Held | Role::Determined => {}
            Role::Unused => flag_unused(report, k),
            Role::Entangled => report.parameters[k].flags.push(Flag::NotIdentifiable),
            Role::Absorbed | Role::Vague => {
                report.parameters[k].flags.push(Flag::NotIdentifiable);
                report.doubt(match analysis.roles[k] {
                    Role::Absorbed => format!("the data do not determine {name}: the rest of the model can make up for any change in it"),
                    _ => format!("the data do not determine {name}: it has ended where it hardly affects the fit; try another start"),
                });
            }
        }
        let Some(error) = analysis.error(k) else { continue };
        set_error(&mut report.parameters[k], error, analysis.freedom[k], &poi.axis, evaluator.space.epsilon());
    }
    explain_entangled(analysis, evaluator, values).into_iter().for_each(|warning| report.doubt(warning));
    for noise in analysis.noise.iter().filter(|noise| noise.group.sigma.is_some()) {
        if ChiSquared::new(noise.freedom.max(1.0)).is_ok_and(|chi| chi.sf(noise.squares) < UNLIKELY) {
            let (name, times) = (noise.name(), digits((noise.squares / noise.freedom.max(1.0)).sqrt(), 3));
            report.doubt(format!(
                "the model misses {name} by {times} times the stated noise, so the standard errors are too small"
            ));
        }
    }
    for noise in analysis.noise.iter().filter(|noise| noise.group.is_of_counts()) {
        let is_unlikely = ChiSquared::new(noise.freedom.max(1.0)).is_ok_and(|chi| chi.sf(noise.squares) < UNLIKELY);
        if is_unlikely && noise.level() > MOST_DISPERSION {
            let (name, times) = (noise.name(), digits(noise.level(), 3));
            report.doubt(format!(
                "{name} scatter {times} times as much as Poisson counts do, so the standard errors are too small"
            ));
        }
    }
    let count = analysis.roles.len();
    let correlation = |k: usize, l: usize| {
        let c = &analysis.covariance;
        let correlation = c[(k, l)] / (c[(k, k)].sqrt() * c[(l, l)].sqrt());
        analysis.error(k).and(analysis.error(l)).map(|_| correlation.clamp(-1.0, 1.0)).filter(|c| c.is_finite())
    };
    report.uncertainty = Some(Uncertainty {
        correlation: (0..count).map(|k| (0..count).map(|l| correlation(k, l)).collect()).collect(),
        degrees_of_freedom: analysis.noise.iter().map(|noise| noise.freedom).sum(),
        noise: analysis.noise.iter().map(|noise| noise.level()).collect(),
        remaining_step: analysis.remaining.clone(),
        refits: None,
    });
}

/// The one finding that needs no more than the POIs' own columns, for when there is no analysis.
pub(crate) fn unused_alone(evaluator: &mut Evaluator<'_>, values: &[f64], report: &mut Report) {
    // A POI that has moved is used, so most runs need no Jacobian here.
    let unmoved =
        |k: usize| report.history.iter().all(|record| record.interest.get(k) == report.history[0].interest.get(k));
    let (pois, indices): (Vec<_>, Vec<_>) =
        evaluator.space.free().filter(|(k, _)| unmoved(*k)).map(|(k, poi)| (k, poi.index)).unzip();
    if evaluator.traits.is_chunked {
        let sums = stream::linearise(evaluator, values, &indices, &mut Vec::new()).ok();
        let is_unused = |column: usize| sums.as_ref().is_some_and(|sums| sums.gram[(column, column)] == 0.0);
        pois.into_iter().enumerate().filter(|(column, _)| is_unused(*column)).for_each(|(_, k)| flag_unused(report, k));
    } else if let Ok(jacobian) = evaluator.stored_jacobian(values, &Columns::new(indices, values.len()), &[]) {
        let unused =
            pois.into_iter().enumerate().filter(|(column, _)| jacobian.column(*column).all(|entry| entry == 0.0));
        unused.for_each(|(_, k)| flag_unused(report, k));
    }
}

pub(super) fn flag_unused(report: &mut Report, k: usize) {
    let Some((name, estimate)) = report.parameters.get_index_mut(k) else { return };
    estimate.flags.push(Flag::Unused);
    let warning = format!("no residual depends on {name}, so its value means nothing");
    report.doubt(warning);
}

fn explain_entangled(analysis: &Analysis, evaluator: &mut Evaluator<'_>, values: &[f64]) -> Vec<String> {
    let entangled: Vec<usize> = (0..analysis.roles.len()).filter(|&k| analysis.roles[k] == Role::Entangled).collect();
    let pois = evaluator.space.interest.clone();
    let null = NullSpace {
        names: pois.iter().map(|poi| poi.name.as_str()).collect(),
        values: evaluator.space.interest_values(values),
        norms: &analysis.norms,
        projector: &analysis.null,
    };
    null.explain(&entangled, &mut |changes| {
        let mut moved = values.to_vec();
        changes.into_iter().for_each(|(k, value)| moved[pois[k].index] = pois[k].axis.admit(value));
        evaluator.loss(&moved).unwrap_or(f64::NAN)
    })
}

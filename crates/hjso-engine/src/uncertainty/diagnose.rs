//! Puts an analysis into the report, and what it shows into plain words.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal, StudentsT};

use super::analysis::{Analysis, Role};
use crate::evaluator::Evaluator;
use crate::jacobian::Columns;
use crate::summary::digits;
use crate::{Flag, Report, Uncertainty, vector};

/// A misfit is reported if the stated noise would give one as large less often than this.
const UNLIKELY: f64 = 1e-3;

/// The factor on a standard error that gives a 95% interval.
pub(crate) fn quantile(freedom: f64) -> f64 {
    match StudentsT::new(0.0, 1.0, freedom) {
        // Beyond this the two agree to five digits, and the inverse of Student's t loses accuracy.
        Ok(t) if freedom < 1e5 => t.inverse_cdf(0.975),
        _ => Normal::standard().inverse_cdf(0.975),
    }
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
        let estimate = &mut report.parameters[k];
        // A perfect fit still has the rounding of the value itself.
        let (value, least) = (estimate.value, evaluator.space.epsilon() * estimate.value.abs());
        let half = quantile(analysis.freedom[k]) * error.max(least);
        let ends = [-half, half].map(|half| if poi.axis.log { value * (half / value).exp() } else { value + half });
        estimate.std_error = Some(error.max(least));
        estimate.interval =
            Some(ends.map(|end| end.clamp(poi.axis.min, poi.axis.max))).filter(|ends| vector::all_finite(ends));
    }
    for members in entangled_groups(analysis) {
        report.doubt(combination(analysis, &members, evaluator, values));
    }
    for noise in analysis.noise.iter().filter(|noise| noise.group.sigma.is_some()) {
        if ChiSquared::new(noise.freedom.max(1.0)).is_ok_and(|chi| chi.sf(noise.squares) < UNLIKELY) {
            let (name, times) = (noise.name(), digits((noise.squares / noise.freedom.max(1.0)).sqrt(), 3));
            report.doubt(format!(
                "the model misses {name} by {times} times the stated noise, so the standard errors are too small"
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
    });
}

/// The one finding that needs no more than the POIs' own columns, for when there is no analysis.
pub(crate) fn unused_alone(evaluator: &mut Evaluator<'_>, values: &[f64], report: &mut Report) {
    // A POI that has moved is used, so most runs need no Jacobian here.
    let unmoved =
        |k: usize| report.history.iter().all(|record| record.interest.get(k) == report.history[0].interest.get(k));
    let (pois, indices): (Vec<_>, Vec<_>) =
        evaluator.space.free().filter(|(k, _)| unmoved(*k)).map(|(k, poi)| (k, poi.index)).unzip();
    if let Ok(jacobian) = evaluator.stored_jacobian(values, &Columns::new(indices, values.len()), &[]) {
        let unused =
            pois.into_iter().enumerate().filter(|(column, _)| jacobian.column(*column).all(|entry| entry == 0.0));
        unused.for_each(|(_, k)| flag_unused(report, k));
    }
}

fn flag_unused(report: &mut Report, k: usize) {
    let Some((name, estimate)) = report.parameters.get_index_mut(k) else { return };
    estimate.flags.push(Flag::Unused);
    let warning = format!("no residual depends on {name}, so its value means nothing");
    report.doubt(warning);
}

/// The entangled POIs, split into groups that have nothing to do with each other.
fn entangled_groups(analysis: &Analysis) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for k in (0..analysis.roles.len()).filter(|&k| analysis.roles[k] == Role::Entangled) {
        let null = &analysis.null;
        let linked = |&l: &usize| null[(k, l)].abs() > 1e-3 * (null[(k, k)] * null[(l, l)]).sqrt();
        let mut merged: Vec<usize> =
            groups.extract_if(.., |group| group.iter().any(linked)).flatten().chain([k]).collect();
        merged.sort_unstable();
        groups.push(merged);
    }
    groups
}

/// Names what the data do determine of `members`, where that is one thing, and else what they leave free.
fn combination(analysis: &Analysis, members: &[usize], evaluator: &mut Evaluator<'_>, values: &[f64]) -> String {
    let pois: Vec<_> = members.iter().map(|&k| evaluator.space.interest[k].clone()).collect();
    let names: Vec<&str> = pois.iter().map(|poi| poi.name.as_str()).collect();
    let (first, null) = (members[0], &analysis.null);
    if members.len() == 1 {
        return format!("the data do not determine {}: other parameters can make up for any change in it", names[0]);
    }
    let opening = format!("the data cannot tell {} apart", list(&names));
    let rank = members.len() as f64 - members.iter().map(|&k| null[(k, k)]).sum::<f64>();
    if rank.round() != 1.0 {
        let side = |up: bool| {
            let chosen =
                members.iter().zip(&names).filter(|(k, _)| null[(first, **k)] * if up { 1.0 } else { -1.0 } > 1e-6);
            list(&chosen.map(|(_, name)| *name).collect::<Vec<_>>())
        };
        let lowering =
            Some(side(false)).filter(|names| !names.is_empty()).map(|names| format!(" while lowering {names}"));
        return format!("{opening}: raising {}{} leaves the fit as it is", side(true), lowering.unwrap_or_default());
    }
    // The gradient of the one combination that is determined, and the same by the logarithms.
    let slope = |&k: &usize| (f64::from(k == first) - null[(first, k)]) * analysis.norms[k];
    let slopes: Vec<f64> = members.iter().map(|k| slope(k) / slope(&first)).collect();
    let at: Vec<f64> = pois.iter().map(|poi| values[poi.index]).collect();
    let powers: Vec<f64> = slopes.iter().zip(&at).map(|(slope, value)| slope * value / at[0]).collect();

    // Where a = b, a·b and a + b have the same gradient. So follow the curve of each for a while, and see which is flat.
    let mut misfit = |second: f64| {
        let mut moved = values.to_vec();
        moved[pois[0].index] = pois[0].axis.admit(0.8 * at[0]);
        moved[pois[1].index] = pois[1].axis.admit(second);
        evaluator.loss(&moved).ok().filter(|loss| loss.is_finite()).unwrap_or(f64::INFINITY)
    };
    // A ratio is flat along a straight line too, but one through the origin.
    let is_ratio = members.len() == 2 && (powers[1] + 1.0).abs() < 1e-7;
    let is_product = vector::all_finite(&powers)
        && (is_ratio || misfit(at[1] * 0.8_f64.powf(-1.0 / powers[1])) < misfit(at[1] + 0.2 * at[0] / slopes[1]));
    let mut formula = names[0].to_owned();
    for (name, &factor) in names.iter().zip(if is_product { &powers } else { &slopes }).skip(1) {
        let size = digits(factor.abs(), 3);
        formula += &match (is_product, factor > 0.0, size == "1") {
            (true, up, true) => format!("{}{name}", if up { "*" } else { "/" }),
            (true, up, false) => format!("{}{name}^{size}", if up { "*" } else { "/" }),
            (false, up, true) => format!(" {} {name}", if up { "+" } else { "-" }),
            (false, up, false) => format!(" {} {size}*{name}", if up { "+" } else { "-" }),
        };
    }
    format!("{opening}: only {formula} is determined")
}

fn list(names: &[&str]) -> String {
    match names {
        [before @ .., last] if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        _ => names.concat(),
    }
}

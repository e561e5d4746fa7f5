//! Profile intervals: how far a parameter can be held from its optimum, with all else refitted, before the data object.

use hjso_engine::{Report, profile_end};

use super::assessment::Assessment;
use super::problem::Point;
use super::stage::{Goal, Stage};
use crate::methods::meter::Halt;
use crate::methods::runner::Runner;

pub(super) fn add(
    stage: &Stage<'_>,
    optimum: &Point,
    assessment: &Assessment,
    report: &mut Report,
    runner: &mut Runner<'_>,
) -> Result<(), Halt> {
    let (problem, unknowns, meter) = (stage.problem, &stage.problem.unknowns, runner.meter());
    // A robust loss keeps the levels of its thresholds. Its rise is measured against the corrected ones.
    let fitted = stage.cost(optimum).levels;
    let is_robust = stage.likelihood.groups.iter().any(|group| group.is_robust);
    let levels = if is_robust { &fitted } else { &assessment.levels };
    let ratios = assessment.levels.iter().zip(levels).map(|(corrected, kept)| corrected.scale / kept.scale);
    let unit = ratios.sum::<f64>() / levels.len() as f64;
    let stage = Stage { label: "profiles", goal: Goal::Rough, levels: Some(levels), ..*stage };
    let cost = stage.cost(optimum);
    let least = cost.totals(optimum).0.sums.cost;
    for (place, home) in unknowns.homes().into_iter().enumerate().take(unknowns.parameters) {
        let loadings = home.and_then(|home| assessment.covariance.of_value(home));
        let Some((loadings, error)) = loadings.zip(report.parameters[place].std_error) else { continue };
        let (reach, held) =
            (assessment.reach(&loadings), (0..unknowns.len()).map(|other| other == place).collect::<Vec<_>>());
        let mut halt = None;
        let ends = [-1.0, 1.0].map(|side| {
            let mut inside = optimum.values.clone();
            let mut height = |value: f64| {
                let mut values = inside.clone();
                values[place] = value;
                let refitted = (problem.solve_fully(&values, optimum.tolerance, &[optimum], &meter))
                    .and_then(|mut point| Stage { held: &held, ..stage }.descend(&mut point, runner).map(|_| point));
                let point = match refitted {
                    Ok(point) => point,
                    Err(Halt::Broken(_)) => return Some(f64::INFINITY),
                    Err(other) => return halt.replace(other).and(None),
                };
                let height = (2.0 * (cost.totals(&point).0.sums.cost - least).max(0.0)).sqrt() / (reach * unit);
                if height < 1.0 {
                    inside = point.values;
                }
                Some(height)
            };
            let is_log = unknowns.all[place].1.is_log();
            profile_end(optimum.values[place], side * reach * error, unknowns.range(place), is_log, &mut height)
        });
        halt.map_or(Ok(()), Err)?;
        if ends.contains(&None) {
            let name = &unknowns.all[place].0;
            report.warnings.push(format!("the profile of {name} has an open end: the data set no limit there"));
        }
        report.parameters[place].profile = Some(ends);
    }
    Ok(())
}

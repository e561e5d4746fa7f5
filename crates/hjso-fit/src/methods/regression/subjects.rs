//! Frees the experiments whose own parameters have ended in a wrong optimum. The others show where to look.

use super::cost::Cost;
use super::problem::Point;
use super::stage::Stage;
use crate::diagnostics::summary::median;
use crate::methods::meter::Halt;
use crate::methods::runner::Runner;

/// The shared parameters move once some experiments are freed, which may free more.
const MOST_ROUNDS: usize = 3;
/// By how many standard deviations an experiment's χ² must exceed the usual one for it to be tried again.
const POOR_FIT: f64 = 2.5;
/// The same for one of its values, in median deviations from those of the others.
const ODD_VALUE: f64 = 6.0;
/// A smaller gain in the negative log-likelihood is that of the same optimum.
const WORTHWHILE: f64 = 0.05;

/// Goes on from the optimum of `stage`.
pub(super) fn rescue(stage: &Stage<'_>, point: &mut Point, runner: &mut Runner<'_>) -> Result<(), Halt> {
    let (problem, unknowns, meter) = (stage.problem, &stage.problem.unknowns, runner.meter());
    for _ in 0..if unknowns.own > 0 { MOST_ROUNDS } else { 0 } {
        let cost = stage.cost(point);
        let (suspects, best) = suspects(&cost, point);
        let mut held = vec![true; unknowns.len()];
        let places = || suspects.iter().flat_map(|&block| unknowns.own_places(block).iter().copied().enumerate());
        places().for_each(|(_, place)| held[place] = !unknowns.all[place].1.is_free());
        let alone =
            Stage { held: &held, levels: Some(&cost.levels), rival: None, label: "single experiments", ..*stage };
        let usual: Vec<f64> = (0..unknowns.own).map(|column| median(across(&cost, point, column))).collect();
        let first: Vec<f64> = unknowns.own_places(best).iter().map(|&place| unknowns.all[place].1.start).collect();
        let starts = [usual, unknowns.gather(best, &point.values), first];
        let mut has_gained = false;
        for start in starts.iter().filter(|_| !suspects.is_empty()) {
            let mut values = point.values.clone();
            places()
                .filter(|&(_, place)| !held[place])
                .for_each(|(column, place)| values[place] = unknowns.admit(place, start[column]));
            let tried = problem.solve_fully(&values, point.tolerance, &[point], &meter);
            let other = match tried.and_then(|mut other| alone.descend(&mut other, runner).map(|_| other)) {
                Err(Halt::Broken(_)) => continue,
                other => other?,
            };
            let mut values = point.values.clone();
            for &block in suspects
                .iter()
                .filter(|&&block| cost.sums(&other, block).cost < cost.sums(point, block).cost - WORTHWHILE)
            {
                unknowns.own_places(block).iter().for_each(|&place| values[place] = other.values[place]);
                has_gained = true;
            }
            *point = problem.solve_fully(&values, point.tolerance, &[point, &other], &meter)?;
        }
        if !has_gained {
            break;
        }
        Stage { rival: None, ..*stage }.descend(point, runner)?;
    }
    Ok(())
}

/// One own column's value in each experiment.
fn across(cost: &Cost<'_>, point: &Point, column: usize) -> Vec<f64> {
    cost.problem.unknowns.places.iter().map(|places| point.values[places[column]]).collect()
}

/// The experiments that fit poorly or have odd values, and the one that fits best.
fn suspects(cost: &Cost<'_>, point: &Point) -> (Vec<usize>, usize) {
    let unknowns = &cost.problem.unknowns;
    let blocks = 0..unknowns.places.len();
    let freedom = |block: usize| (cost.problem.constraint_span(block).start.saturating_sub(unknowns.own)).max(1) as f64;
    let scores: Vec<f64> = blocks.clone().map(|block| cost.sums(point, block).squares / freedom(block)).collect();
    // The lower median, so that the better of two sets the standard.
    let usual = -median(scores.iter().map(|score| -score));
    let mut is_suspect: Vec<bool> =
        blocks.clone().map(|block| scores[block] > usual * (1.0 + POOR_FIT * (2.0 / freedom(block)).sqrt())).collect();
    for column in 0..unknowns.own {
        let mut values = across(cost, point, column);
        if values.iter().all(|&value| value > 0.0) {
            values.iter_mut().for_each(|value| *value = value.ln());
        }
        let centre = median(values.iter().copied());
        let spread = median(values.iter().map(|value| (value - centre).abs()));
        for (block, value) in values.iter().enumerate() {
            let place = unknowns.places[block][column];
            is_suspect[block] |=
                (value - centre).abs() > ODD_VALUE * spread || unknowns.is_on_bound(place, point.values[place]);
        }
    }
    let best = blocks.clone().min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
    (blocks.filter(|&block| is_suspect[block]).collect(), best)
}

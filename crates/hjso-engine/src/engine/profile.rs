//! Profile intervals: how far a POI can be held from its optimum, with all else refitted, before the loss objects.

use super::base::Engine;
use crate::uncertainty::Analysis;
use crate::uncertainty::diagnose::quantile;
use crate::{Control, Report};

/// The most fits for one end. Ten of them reach a thousand standard errors.
const MOST_FITS: usize = 16;

pub(crate) fn add(analysis: &Analysis, engine: &mut Engine<'_>, control: &Control<'_>, report: &mut Report) {
    let Ok(optimum) = engine.evaluator.residuals(&engine.state.values).map(|residuals| residuals.cost()) else {
        return;
    };
    for k in 0..analysis.remaining.len() {
        let Some(error) = analysis.error(k).filter(|error| *error > 0.0) else { continue };
        let t = quantile(analysis.freedom[k]);
        // In plain least squares the rise of ‖r‖² is measured against σ². Where some rows are equations, this is what
        // takes its place: it makes the profile of a linear problem agree with the standard error.
        let variance = analysis.covariance[(k, k)] / analysis.compliance[k];
        let mut profile = Profile { engine, control, poi: k, optimum, threshold: 0.5 * t * t * variance };
        let ends = [-1.0, 1.0].map(|side| profile.end(side * t * error));
        if control.stop().is_some() {
            break;
        }
        if ends.contains(&None) {
            report.warnings.push(format!(
                "the profile of {} has an open end: the data set no limit there",
                engine.evaluator.space.interest[k].name
            ));
        }
        report.parameters[k].profile = Some(ends);
    }
    engine.evaluator.objective.write_buffers(&engine.state.values);
}

struct Profile<'p, 'a, 'c> {
    engine: &'p mut Engine<'a>,
    control: &'p Control<'c>,
    poi: usize,
    /// The cost at the optimum, and the rise in it that ends the interval.
    optimum: f64,
    threshold: f64,
}

impl Profile<'_, '_, '_> {
    /// Each fit starts from the last one that was inside.
    fn end(&mut self, guess: f64) -> Option<f64> {
        let (poi, mut start) =
            (self.engine.evaluator.space.interest[self.poi].clone(), self.engine.state.values.clone());
        let (centre, range) = (start[poi.index], [poi.axis.min, poi.axis.max]);
        profile_end(centre, guess, range, poi.axis.log, &mut |value| {
            let mut values = start.clone();
            values[poi.index] = poi.axis.admit(value);
            let height = self.height(&mut values)?;
            if height < 1.0 {
                start = values;
            }
            Some(height)
        })
        .map(|end| poi.axis.admit(end))
    }

    /// Refits `values` with the POI held, and returns √(rise / threshold): infinite where the problem is not finite.
    fn height(&mut self, values: &mut Vec<f64>) -> Option<f64> {
        let Engine { settings, layout, evaluator, joint, is_joint_chosen, .. } = &mut *self.engine;
        let mut space = evaluator.space.clone();
        space.interest[self.poi].fixed = true;
        let objective = Box::new(&mut evaluator.objective);
        let settings = settings.clone().selective(true).block(crate::Block::Auto).settle(false).cycles(30);
        let mut joint = is_joint_chosen.then(|| joint.fork());
        joint.iter_mut().for_each(|joint| joint.forget());
        let mut held = Engine::new(&settings, layout.clone(), space, values.clone(), objective, joint, None).ok()?;
        // With no other POI to watch, it is the loss that must settle.
        let mut previous = f64::INFINITY;
        held.state.standing.widen();
        while previous - held.state.loss > 1e-4 * self.threshold * held.state.first[0] / held.state.first[1] {
            previous = held.state.loss;
            if self.control.stop().is_some() {
                return None;
            } else if held.cycle(&mut Control::new().stopped_by(self.control.stopper())).is_some() {
                break;
            }
        }
        let cost = held.evaluator.residuals(&held.state.values).ok()?.cost();
        *values = held.state.values;
        Some(if cost.is_finite() { ((cost - self.optimum).max(0.0) / self.threshold).sqrt() } else { f64::INFINITY })
    }
}

/// The end of a profile interval about `centre`, on the side of `guess`, which is its distance if the problem is linear.
///
/// `height` refits with the POI held at a value within `range`, and gives √(rise / threshold), or `None` to give up.
pub fn profile_end(
    centre: f64,
    guess: f64,
    range: [f64; 2],
    is_log: bool,
    height: &mut dyn FnMut(f64) -> Option<f64>,
) -> Option<f64> {
    let at = |t: f64| {
        (if is_log { centre * (t * guess / centre).exp() } else { centre + t * guess }).clamp(range[0], range[1])
    };
    // The root of the rise is about linear in the distance.
    let (mut inside, mut outside, mut distance) = ((0.0, 0.0), None::<(f64, f64)>, 1.0);
    for _ in 0..MOST_FITS {
        let height = height(at(distance))?;
        if (height - 1.0).abs() < 1e-3 || (height < 1.0 && range.contains(&at(distance))) {
            return Some(at(distance));
        }
        if height < 1.0 {
            inside = (distance, height);
        } else {
            outside = Some((distance, height));
        }
        distance = match outside {
            None => distance * (1.02 / height).min(3.0).max(if distance > 3.0 { 2.0 } else { 1.0 }),
            Some(outside) => {
                inside.0 + (outside.0 - inside.0) * ((1.0 - inside.1) / (outside.1 - inside.1)).clamp(0.1, 0.95)
            }
        };
    }
    outside.map(|_| at(distance))
}

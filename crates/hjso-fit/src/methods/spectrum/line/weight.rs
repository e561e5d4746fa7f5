//! The factor that can make an equation symmetric: r for `u_rr + u_r/r`, and exp(−x²) for Hermite's.
//!
//! In a·u⁽²ⁿ⁾ + b·u⁽²ⁿ⁻¹⁾ + …, a symmetric operator has b = n·a′. The factor w = exp(∫ b/(n·a))/|a| makes that so.

use super::operator::Form;
use crate::data::Rule;
use crate::model::Variable;

/// A step of the integral is at most this share of its distance from an end, where the integrand may be singular. Gauss's
/// rule with `NODES` points is then exact to rounding.
const STEP: f64 = 0.2;
const NODES: usize = 6;
/// The widest range of the factor's logarithm that the matrices can hold.
const RANGE: f64 = 1000.0;

/// The factor at the ascending `points`, for an equation whose highest derivative is this `order` of `field`.
pub(super) fn at(
    form: &Form,
    (field, order): (usize, usize),
    variable: &Variable,
    points: &[f64],
    breaks: &[f64],
) -> Option<Vec<f64>> {
    let leading = form.term(field, order)?;
    let own = form.coefficients(points);
    let mut logarithms: Vec<f64> = (0..points.len()).map(|k| -own.both(leading, k)[0].abs().ln()).collect();
    if let Some(next) = form.term(field, order - 1) {
        let (mut steps, mut reached, mut breaks) = (vec![points[0]], Vec::new(), breaks[1..].iter().peekable());
        for &goal in points {
            while let Some(&x) = steps.last().filter(|x| **x < goal) {
                let step = (x + STEP * (x - variable.low).min(variable.high - x)).max(x.next_up()).min(goal);
                steps.push(breaks.next_if(|place| **place <= step).map_or(step, |place| *place));
            }
            reached.push(steps.len() - 1);
        }
        let (rule, length) = (Rule::gauss(&steps, NODES), steps[steps.len() - 1] - steps[0]);
        let inner = form.coefficients(&rule.nodes);
        let (mut integral, mut node) = (0.0, 0);
        for (logarithm, steps) in logarithms.iter_mut().zip(reached) {
            let part = |k: usize| rule.weights[k] * length * inner.both(next, k)[0] / inner.both(leading, k)[0];
            integral += (node..steps * NODES).map(part).sum::<f64>() * 2.0 / order as f64;
            (*logarithm, node) = (*logarithm + integral, steps * NODES);
        }
    }
    let (low, high) =
        logarithms.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &one| (low.min(one), high.max(one)));
    let is_usable = high - low <= RANGE && logarithms.iter().all(|one| one.is_finite());
    is_usable.then(|| logarithms.iter().map(|one| (one - 0.5 * (low + high)).exp()).collect())
}

//! The first mesh, from the coefficients alone, and how a mesh is made finer.
//!
//! A mode that the first mesh cannot hold has no eigenvalue near its own on it, and no refinement would look for it. So
//! that mesh follows every wave that the equations allow at the start's eigenvalue, however wide the domain is.

use super::operator::Operator;
use crate::data::even_breaks;

const FIRST_CELLS: usize = 8;
const SAMPLES: usize = 1 << 14;
/// The radians of a wave, or the e-folds of a decay, in a cell of the first mesh.
const PHASE: f64 = 3.0;
/// Decays are followed too if that takes no more cells than this. A condition may set the size in a tail.
const TAIL_CELLS: usize = 150;

/// How fast one term beside the leading one makes solutions turn or grow, at each sample.
struct Rate {
    /// The rate to this `power`, which is the difference of their orders. It is positive for a wave.
    values: Vec<f64>,
    power: i32,
}

pub(super) fn first(operator: &Operator) -> Vec<f64> {
    let variable = &operator.variable;
    let samples: Vec<f64> = (0..SAMPLES).map(|k| variable.at((k as f64 + 0.5) / SAMPLES as f64)).collect();
    let mut rates = Vec::new();
    for form in &operator.equations {
        let (coefficients, leading) = (form.coefficients(&samples), form.leading());
        let top = form.terms[leading];
        for (number, term) in
            form.terms.iter().enumerate().filter(|(_, term)| term.order < top.order && term.at.is_none())
        {
            let ratio = |k| coefficients.at(operator.near, number, k) / coefficients.at(operator.near, leading, k);
            let power = (top.order - term.order) as i32;
            let signed = |ratio: f64| match power {
                // Between fields, the ratio depends on their units.
                _ if term.field != top.field => -ratio.abs(),
                2 => ratio,
                4 => -ratio,
                1 if top.order > 1 => -ratio.abs(),
                _ => ratio.abs(),
            };
            // A term such as u_r/r is large beside an end, but shapes no wave there. Tiny cells would only add rounding.
            let rate = |k: usize| {
                let (value, distance) = (signed(ratio(k)), (samples[k] - variable.low).min(variable.high - samples[k]));
                if (term.order > 0 || value < 0.0) && value.abs() * (distance / PHASE).powi(power) < 1.0 {
                    0.0
                } else {
                    value
                }
            };
            rates.push(Rate { values: (0..SAMPLES).map(rate).collect(), power });
        }
    }
    let mut fixed = operator.switches.clone();
    fixed.extend(operator.conditions.iter().flat_map(|form| &form.terms).filter_map(|term| term.at));
    fixed.retain(|place| variable.low < *place && *place < variable.high);
    // An even break that lies close to one of those would leave a sliver.
    let is_clear = |x: &f64| fixed.iter().all(|place| (x - place).abs() > 0.2 * variable.length() / FIRST_CELLS as f64);
    let mut breaks: Vec<f64> = even_breaks(variable, FIRST_CELLS).into_iter().filter(is_clear).collect();
    breaks.extend(fixed.iter().chain([&variable.low, &variable.high]));
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|a, b| *a - *b <= 1e-12 * variable.length());

    let halved = |with_tails: bool| {
        let (mut done, mut left) = (vec![variable.low], Vec::from_iter(breaks[1..].iter().rev().copied()));
        while let (Some(&low), Some(&high)) = (done.last(), left.last()) {
            let inside = samples.partition_point(|x| *x < low)..samples.partition_point(|x| *x < high);
            let is_fast = |rate: &Rate| {
                let values = rate.values[inside.clone()].iter();
                let (least, most) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &v| (a.min(v), b.max(v)));
                // A well that is narrower than the cell shows as a range that reaches about to zero.
                let range = if most > least - most { most - least } else { 0.0 };
                most.max(range).max(if with_tails { -least } else { 0.0 }) * ((high - low) / PHASE).powi(rate.power)
                    > 1.0
            };
            if inside.len() > 3 && rates.iter().any(is_fast) {
                left.push(0.5 * (low + high))
            } else {
                done.extend(left.pop())
            }
        }
        done
    };
    Some(halved(true)).filter(|breaks| breaks.len() <= TAIL_CELLS).unwrap_or_else(|| halved(false))
}

/// Halves the cells that are `marked`, if they are wide enough for that. A mode may be singular at an end, so a cell
/// there that is much worse than its neighbour is halved several times over.
pub(super) fn finer(operator: &Operator, breaks: &[f64], errors: &[f64], marked: impl Fn(usize) -> bool) -> Vec<f64> {
    let (last, order) = (breaks.len() - 2, operator.orders.iter().copied().max().unwrap_or(0));
    // The entries of a narrow cell are so large that their rounding would reach the eigenvalue.
    let inner = operator.variable.length() * if order > 2 { 3e-4 } else { 1e-7 };
    let mut finer = breaks.to_vec();
    for cell in (0..=last).filter(|&cell| marked(cell)) {
        let (mut far, near) =
            if cell == last { (breaks[cell], breaks[cell + 1]) } else { (breaks[cell + 1], breaks[cell]) };
        let neighbour = [(0, 1), (last, last - 1)].into_iter().find(|end| end.0 == cell).map(|end| errors[end.1]);
        let least =
            if neighbour.is_some() { (1e-6 * inner).max(1e-9 * near.abs()) } else { inner.max(1e-9 * near.abs()) };
        for _ in 0..if neighbour.is_some_and(|other| errors[cell] > 1e2 * other) { 5 } else { 1 } {
            if (far - near).abs() > least {
                far = 0.5 * (far + near);
                finer.push(far);
            }
        }
    }
    finer.sort_by(f64::total_cmp);
    finer
}

//! The terminal value as it looks from an earlier time.
//!
//! u(t, x) is roughly the terminal value blurred by the noise that is still to come. The guide runs the terminal's own
//! formula at x, with each sum moved to where it is expected to end, and each `min`, `max` and comparison softened
//! by how much its operands will still move. Both are measured on pilot paths. For an option on a basket this is nearly Bachelier's
//! formula, whatever the weights; for the best of many assets it is a softmax.
//!
//! The guide only gives the network its inputs. Where it is poor the loss is larger, but u0 has no other bias.

use std::ops::Range;

use pulp::Simd;

use super::moments::{Moments, combine};
use crate::Equation;
use crate::formula::{Evaluator, Op, Point, Side, Variable};
use crate::lanes::{Lanes, Rows, vectorised};

/// The logistic function of this times x is within 0.01 of the normal distribution function.
const LOGISTIC: f64 = 1.7;
/// Past this many numbers, neighbouring steps share their measurements.
const MOST_ENTRIES: usize = 1 << 23;

pub(super) struct Guide {
    /// The nodes that are treated, each with its place in a row of the table.
    nodes: Vec<(usize, Range<usize>)>,
    /// A row for each of `knots` times. A kink or a jump has a shift and a width for each component. A sum has an offset and a
    /// gain; an extreme has those, then a temperature, then a shift for each component.
    table: Vec<f32>,
    knots: usize,
    /// The row at the horizon, where nothing is blurred.
    last: Vec<f32>,
    steps: usize,
    horizon: f32,
    is_symmetric: bool,
}

impl Guide {
    /// A guide that is still to be [calibrated](Self::calibrate) at each step.
    pub fn new(equation: &Equation) -> Self {
        let (mut nodes, mut last) = (Vec::new(), Vec::new());
        for (k, node) in equation.terminal.nodes.iter().enumerate().filter(|(_, node)| node.uses(Variable::X)) {
            let entries = match node.op {
                Op::Kink(..) | Op::Jump(..) => 2 * node.slopes.len(),
                Op::Sum(_) => 2,
                Op::Extreme(..) => 3 + node.slopes.len(),
                _ => continue,
            };
            let start = last.len();
            nodes.push((k, start..start + entries));
            last.resize(start + entries, 0.0);
            last[start + 1] = f32::from(matches!(node.op, Op::Sum(_) | Op::Extreme(..)));
        }
        let width = last.len();
        let (steps, horizon) = (equation.substeps, equation.horizon() as f32);
        let knots = steps.min(MOST_ENTRIES / width.max(1));
        Self {
            nodes,
            table: vec![0.0; knots * width],
            knots,
            last,
            steps,
            horizon,
            is_symmetric: equation.is_symmetric(),
        }
    }

    /// The guide for another number of `steps`. Its rows are interpolated in the root of the time that is left, as the
    /// noise that is still to come grows.
    pub fn on(&self, steps: usize) -> Self {
        let width = self.last.len();
        let knots = steps.min(MOST_ENTRIES / width.max(1));
        let row = |knot: usize| self.table.get(knot * width..(knot + 1) * width).unwrap_or(&self.last);
        let root = |knot: usize, knots: usize| (1.0 - knot as f64 / knots as f64).sqrt();
        let interpolate = |knot: usize| {
            let before = knot * self.knots / knots;
            let [early, late] = [before, before + 1].map(|knot| root(knot, self.knots));
            let share = ((early - root(knot, knots)) / (early - late)) as f32;
            row(before).iter().zip(row(before + 1)).map(move |(early, late)| early + share * (late - early))
        };
        let table = (0..knots).flat_map(interpolate).collect();
        Self { nodes: self.nodes.clone(), table, knots, last: self.last.clone(), steps, ..*self }
    }

    /// Runs the blurred formula in an evaluator of the terminal value, which can then differentiate it.
    pub fn evaluate(&self, evaluator: &mut Evaluator, step: usize, x: &[Lanes]) {
        let (point, row) = (Point { t: self.horizon, x, ..Point::default() }, &self.table[self.row(step)]);
        let mut next = 0;
        for (node, place) in &self.nodes {
            evaluator.forward(next..*node, &point);
            soften(evaluator, *node, &row[place.clone()]);
            next = node + 1;
        }
        evaluator.forward(next..evaluator.tape.nodes.len(), &point);
    }

    /// Measures `step` on tiles that are at `x` now, and whose terminal values were computed in `ends`.
    pub fn calibrate(&mut self, step: usize, now: &mut [Evaluator], x: &[&[Lanes]], ends: &[Evaluator]) {
        if step > 0 && self.row(step) == self.row(step - 1) {
            return;
        }
        let (row, mut next) = (self.row(step), 0);
        for (node, place) in &self.nodes {
            let (node, entries) = (*node, &mut self.table[row.clone()][place.clone()]);
            for (evaluator, x) in now.iter_mut().zip(x) {
                evaluator.forward(next..node, &Point { t: self.horizon, x, ..Point::default() });
            }
            let op = ends[0].tape.nodes[node].op;
            match op {
                Op::Kink(side, a, b) => fit_kink(entries, self.is_symmetric, now, ends, |evaluator, i| {
                    let operand = |k| Rows::new(evaluator.value(k)).at(i);
                    combine(side.sign(), operand(b), -side.sign(), operand(a))
                }),
                Op::Jump(_, a, b) => fit_kink(entries, self.is_symmetric, now, ends, |evaluator, i| {
                    let operand = |k| Rows::new(evaluator.value(k)).at(i);
                    combine(1.0, operand(b), -1.0, operand(a))
                }),
                Op::Extreme(side, a) => fit_extreme(&mut entries[2..], self.is_symmetric, now, ends, side, a),
                _ => {}
            }
            if !matches!(op, Op::Kink(..) | Op::Jump(..)) {
                entries[..2].copy_from_slice(&[0.0, 1.0]);
                now.iter_mut().for_each(|evaluator| soften(evaluator, node, entries));
                let [early, late] = [&*now, ends].map(|all| Moments::of(all.iter().map(|e| e.value(node)[0])));
                // An expectation of the end cannot vary more than the end does, as it would under mean reversion.
                let gain = (late.deviation() / early.deviation()).min(1.0);
                entries[..2].copy_from_slice(&[late.mean() - gain * early.mean(), gain].map(|entry| entry as f32));
            }
            now.iter_mut().for_each(|evaluator| soften(evaluator, node, entries));
            next = node + 1;
        }
    }

    fn row(&self, step: usize) -> Range<usize> {
        let (knot, width) = (step * self.knots / self.steps, self.table.len() / self.knots);
        knot * width..(knot + 1) * width
    }
}

/// How the gap between a kink's operands changes from now to the end.
fn fit_kink(
    entries: &mut [f32],
    pool: bool,
    now: &[Evaluator],
    ends: &[Evaluator],
    gap: impl Fn(&Evaluator, usize) -> Lanes,
) {
    let change = |i| Moments::of(now.iter().zip(ends).map(|(now, end)| combine(1.0, gap(end, i), -1.0, gap(now, i))));
    let changes = pooled(pool, (0..entries.len() / 2).map(change).collect());
    for (pair, change) in entries.chunks_mut(2).zip(changes) {
        pair.copy_from_slice(&[change.mean() as f32, ((change.deviation() / LOGISTIC) as f32).max(f32::MIN_POSITIVE)]);
    }
}

/// How the components of `operand` change against each other from now to the end.
fn fit_extreme(entries: &mut [f32], pool: bool, now: &[Evaluator], ends: &[Evaluator], side: Side, operand: usize) {
    let d = entries.len() - 1;
    let mut changes = vec![Moments::default(); d];
    for (now, end) in now.iter().zip(ends) {
        let change = |i: usize| combine(side.sign(), end.value(operand)[i], -side.sign(), now.value(operand)[i]);
        // What all components share, as under correlation, does not decide which of them wins.
        let common = (0..d).fold(Lanes::ZERO, |sum, i| combine(1.0, sum, 1.0 / d as f32, change(i)));
        changes.iter_mut().enumerate().for_each(|(i, moments)| moments.add(&combine(1.0, change(i), -1.0, common)));
    }
    let changes = pooled(pool, changes);
    let noise = (changes.iter().map(|change| change.deviation().powi(2)).sum::<f64>() / (d - 1) as f64).sqrt();
    // The winner of d normal numbers lies about this many deviations out. That is also how much the logarithm of its
    // chance gains from a head start of one deviation, and how much head start a larger deviation is worth.
    let reach = 0.9 + 0.35 * (d as f64).ln();
    entries[0] = ((noise / reach) as f32).max(f32::MIN_POSITIVE);
    for (entry, change) in entries[1..].iter_mut().zip(changes) {
        *entry = (change.mean() + reach * (change.deviation() - noise)) as f32;
    }
}

/// With `pool`, gives each component the moments of all, so that sampling noise breaks no symmetry.
pub(super) fn pooled(pool: bool, moments: Vec<Moments>) -> Vec<Moments> {
    if pool { vec![Moments::pooled(&moments); moments.len()] } else { moments }
}

/// Computes `node` from its operands, with its slopes.
fn soften(evaluator: &mut Evaluator, node: usize, entries: &[f32]) {
    vectorised!(|simd| soften_with(simd, evaluator, node, entries));
}

#[inline(always)]
fn soften_with<S: Simd>(simd: S, evaluator: &mut Evaluator, node: usize, entries: &[f32]) {
    let nodes = &evaluator.tape.nodes;
    let node = &nodes[node];
    let (earlier, out) = evaluator.values.split_at_mut(node.rows.start);
    let (slopes, operand) = (&mut evaluator.slopes[node.slopes.clone()], |k: usize| &earlier[nodes[k].rows.clone()]);
    let (zero, one) = (Lanes::ZERO.on(simd), Lanes::splat(1.0).on(simd));
    match node.op {
        Op::Kink(side, a, b) => {
            let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
            for (i, (slope, &[shift, width])) in slopes.iter_mut().zip(entries.as_chunks().0).enumerate() {
                let gap = (b.at(i).on(simd) - a.at(i)) * side.sign() + shift;
                // Cut off, like all exponents here, so that no subnormal number slows what follows.
                let tail = (gap.abs() * -width.max(f32::MIN_POSITIVE).recip()).max(one * -30.0).exp();
                *slope = (zero.if_less(gap, one, tail) / (one + tail)).lanes;
                out[i] = ((gap.max(zero) + (one + tail).ln_positive() * width) * side.sign() + a.at(i)).lanes;
            }
        }
        Op::Jump(_, a, b) => {
            let (a, b) = (Rows::new(operand(a)), Rows::new(operand(b)));
            for (i, (slope, &[shift, width])) in slopes.iter_mut().zip(entries.as_chunks().0).enumerate() {
                let gap = b.at(i).on(simd) - a.at(i) + shift;
                let tail = (gap.abs() * -width.max(f32::MIN_POSITIVE).recip()).max(one * -30.0).exp();
                let (share, steepness) =
                    (one / (one + tail), if width > f32::MIN_POSITIVE { width.recip() } else { 0.0 });
                *slope = (tail * share * share * steepness).lanes;
                out[i] = (zero.if_less(gap, one, tail) * share).lanes;
            }
        }
        Op::Extreme(side, a) => {
            let (temperature, mut best, mut sum) = (entries[2].max(f32::MIN_POSITIVE), one * f32::NEG_INFINITY, zero);
            for ((slope, row), &shift) in slopes.iter_mut().zip(operand(a)).zip(&entries[3..]) {
                *slope = (row.on(simd) * side.sign() + shift).lanes;
                best = best.max(slope.on(simd));
            }
            for slope in slopes.iter_mut() {
                *slope = ((slope.on(simd) - best) * temperature.recip()).max(one * -30.0).exp().lanes;
                sum = sum + *slope;
            }
            let share = one / sum;
            for slope in slopes.iter_mut() {
                *slope = (share * *slope).lanes;
            }
            out[0] = ((sum.ln_positive() * temperature + best) * (side.sign() * entries[1]) + entries[0]).lanes;
        }
        Op::Sum(a) => {
            let mut sum = zero;
            for &row in operand(a) {
                sum = sum + row;
            }
            out[0] = (sum * entries[1] + entries[0]).lanes;
        }
        _ => {}
    }
}

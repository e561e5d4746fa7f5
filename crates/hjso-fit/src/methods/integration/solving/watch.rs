//! Finds where a switch that depends on the states changes its side.

use super::machine::{Machine, Sides};
use crate::methods::integration::compiled::Depth;
use crate::methods::stepping::Piece;

/// Where a probe's inner point lies. It is off centre, so that no symmetry hides a wave.
const INNER: f64 = 0.45;
/// A probe hides no crossing if it strays from a straight line by less than this fraction of its rise, or by less than
/// that fraction of its distance from zero.
const STEEP: f64 = 0.1;
const CLEAR: f64 = 0.25;
/// So many probes in a step may be as short as they need to be. The rest is covered by at most as many again.
const FINE_PROBES: usize = 200;
/// A kink that changes sides so often without progress is mere rounding, and is no longer held.
const RESTLESS: u8 = 4;

/// Where a watched switch changes its side: between two times that differ only by rounding.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub before: f64,
    pub after: f64,
    pub index: usize,
}

pub struct Watch {
    /// For each watched switch, the level that counts as its zero. It takes up the drift of a slide.
    levels: Vec<f64>,
    restless: Vec<u8>,
    /// The length over which the roots are nearly straight, or far from zero.
    pub reach: f64,
    was_straight: bool,
    states: Vec<f64>,
    /// The margins at the start of a probe, at its inner point and at its end.
    margins: [Vec<f64>; 3],
}

impl Watch {
    pub fn new(machine: &Machine<'_>) -> Self {
        let (count, states) = (machine.part.watched.0.len(), vec![0.0; machine.part.states()]);
        let margins = std::array::from_fn(|_| vec![0.0; count + 1]);
        Self { levels: vec![0.0; count], restless: vec![0; count], reach: 0.0, was_straight: false, states, margins }
    }

    /// Before the states or the equations change: a slide goes on afterwards only if its root stays as it is.
    pub fn mark(&mut self, machine: &mut Machine<'_>) {
        let part = machine.part;
        if let Some(k) = machine.sliding {
            machine.run(&part.switches[k].root, Depth::Values, Sides::Held);
            self.levels[part.watched.0.partition_point(|&other| other < k)] = machine.value(&part.switches[k].root);
        }
    }

    /// Sets the sides for the point that was placed. `crossed` is the watched switch that has just been reached.
    pub fn settle(&mut self, machine: &mut Machine<'_>, crossed: Option<usize>) {
        let (part, was_sliding, mut touched) = (machine.part, machine.sliding.take(), Vec::new());
        for (index, &k) in part.watched.0.iter().enumerate() {
            machine.run(&part.switches[k].root, Depth::Values, Sides::Held);
            let root = machine.value(&part.switches[k].root);
            let margin = root - self.levels[index];
            machine.set_side(k, f64::from(i8::from(margin > 0.0) - i8::from(margin < 0.0)));
            if margin == 0.0 || crossed == Some(index) {
                touched.extend(part.switches[k].slide.as_ref().map(|slide| (index, k, root, &slide.0)));
            }
            if root * margin > 0.0 {
                self.levels[index] = 0.0;
            }
        }
        for (index, k, root, pulls) in touched {
            machine.run(pulls, Depth::Values, Sides::Held);
            let (below, above) = (machine.output(pulls, 0), machine.output(pulls, 1));
            if below > 0.0 && above < 0.0 {
                machine.sliding = machine.sliding.or(Some(k));
            } else if (was_sliding == Some(k) || machine.sides[k] == Some(0.0))
                && below * above >= 0.0
                && below + above != 0.0
            {
                let side = (below + above).signum();
                machine.set_side(k, side);
                self.levels[index] = if side * root < 0.0 { 2.0 * root } else { 0.0 };
            }
        }
    }

    /// Notes whether a crossing came hard on the heels of the last restart.
    pub fn note(&mut self, machine: &mut Machine<'_>, index: usize, is_immediate: bool) {
        let k = machine.part.watched.0[index];
        self.restless[index] = if is_immediate { self.restless[index].saturating_add(1) } else { 0 };
        if self.restless[index] >= RESTLESS && !machine.part.switches[k].jumps {
            machine.sides[k] = None;
        }
    }

    /// Fills `margins[point]` with how far each switch is from changing. A negative margin means that it has.
    fn measure(&mut self, machine: &mut Machine<'_>, piece: &Piece, time: f64, point: usize) -> bool {
        let (part, margins) = (machine.part, &mut self.margins[point]);
        let (watched, roots) = &part.watched;
        piece.values(time, 0, &mut self.states);
        machine.place(time, &self.states);
        machine.run(roots, Depth::Values, Sides::Held);
        for (index, &k) in watched.iter().enumerate() {
            let margin = machine.output(roots, index) - self.levels[index];
            margins[index] =
                machine.sides[k].map_or(1.0, |side| if side == 0.0 { -margin.abs() } else { side * margin });
        }
        margins[watched.len()] = 1.0;
        if let Some((k, (pulls, _))) = machine.sliding.and_then(|k| Some((k, part.switches[k].slide.as_ref()?))) {
            machine.run(pulls, Depth::Values, Sides::Held);
            margins[watched.partition_point(|&other| other < k)] = machine.output(pulls, 0);
            margins[watched.len()] = -machine.output(pulls, 1);
        }
        margins.iter().any(|&margin| margin < 0.0)
    }

    /// The first crossing up to `end`.
    ///
    /// The states may rest while a root swings with time. So the roots are probed at a pace of their own.
    pub fn search(&mut self, machine: &mut Machine<'_>, piece: &Piece, start: f64, end: f64) -> Option<Crossing> {
        if machine.part.watched.0.is_empty() {
            return None;
        }
        self.measure(machine, piece, start, 0);
        let (mut from, mut probes) = (start, 0);
        self.reach = if self.reach > 0.0 { self.reach } else { 1e-3 * (end - start) };
        while from < end {
            probes += 1;
            let least = (end - start) * if probes < FINE_PROBES { 1e-9 } else { 1.0 / FINE_PROBES as f64 };
            let least = least.max(4.0 * f64::EPSILON * from.abs());
            self.reach = self.reach.max(least);
            let to = (from + self.reach).min(end);
            let inner = from + INNER * (to - from);
            let has_changed = [self.measure(machine, piece, inner, 1), self.measure(machine, piece, to, 2)];
            let [left, middle, right] = &self.margins;
            let bend = |k: usize| {
                let off = (middle[k] - (left[k] + INNER * (right[k] - left[k]))).abs();
                off / (STEEP * (right[k] - left[k]).abs()).max(CLEAR * left[k].min(middle[k]).min(right[k]))
            };
            let bend = (0..left.len()).map(bend).fold(0.0, f64::max);
            // Next to a root, rounding bends every probe. A change of side is then taken as it is.
            let is_plain = probes >= 2 * FINE_PROBES || (has_changed == [true; 2] && probes > 12);
            if bend > 1.0 && to - from > 1.5 * least && !is_plain {
                (self.reach, self.was_straight) = (0.4 * (to - from), false);
                continue;
            }
            match has_changed {
                [true, _] => {
                    self.margins.swap(1, 2);
                    return Some(self.locate(machine, piece, from, inner, end - start));
                }
                [_, true] => {
                    self.margins.swap(0, 1);
                    return Some(self.locate(machine, piece, inner, to, end - start));
                }
                _ => self.margins.swap(0, 2),
            }
            // Twice the length has four times the bend. One straight probe may lie on a wave's point of inflection.
            if std::mem::replace(&mut self.was_straight, bend < 0.25) && self.was_straight {
                self.reach = self.reach.max(2.0 * (to - from));
            }
            from = to;
        }
        None
    }

    /// Narrows a bracket by the Illinois rule.
    fn locate(&mut self, machine: &mut Machine<'_>, piece: &Piece, mut low: f64, mut high: f64, step: f64) -> Crossing {
        let (resolution, mut weight, mut last) = (4.0 * f64::EPSILON * high.abs().max(step), 1.0, None);
        let mut iteration = 0;
        loop {
            iteration += 1;
            let [left, _, right] = &self.margins;
            let crossings = (0..left.len()).filter(|&k| right[k] < 0.0);
            let fractions = crossings.map(|k| (k, (weight * left[k] / (weight * left[k] - right[k])).clamp(0.0, 1.0)));
            let (index, fraction) = fractions.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.5));
            if high - low <= resolution {
                let sliding = machine.part.watched.0.iter().position(|&k| Some(k) == machine.sliding);
                let index = sliding.filter(|_| index + 1 == left.len()).unwrap_or(index);
                // Of a kink and a jump at one place, the jump is the one that moves the sensitivities.
                let mut changed = machine.part.watched.0.iter().zip(right);
                let jump = changed.position(|(&k, &margin)| margin < 0.0 && machine.part.switches[k].jumps);
                return Crossing { before: low, after: high, index: jump.unwrap_or(index) };
            }
            let fraction = if fraction.is_nan() || iteration % 8 == 7 || iteration > 24 { 0.5 } else { fraction };
            let time = (low + fraction * (high - low)).clamp(low + 0.49 * resolution, high - 0.49 * resolution);
            let has_changed = self.measure(machine, piece, time, 1);
            self.margins.swap(1, if has_changed { 2 } else { 0 });
            *(if has_changed { &mut high } else { &mut low }) = time;
            let factor = if has_changed { 0.5 } else { 2.0 };
            weight = if last.replace(has_changed) == Some(has_changed) { weight * factor } else { 1.0 };
        }
    }
}

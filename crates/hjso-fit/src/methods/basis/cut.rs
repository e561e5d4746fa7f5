//! Gauss rules on a box that curved surfaces cut, and on those surfaces.
//!
//! A direction is chosen in which each surface is the graph of a smooth function. Lines in that direction are split where
//! they cross a surface. The same is then done for the base of the box, which is cut where a surface leaves through the
//! top or the bottom, and where two surfaces meet. So every piece has a smooth integrand, the weights are positive, and
//! the rule keeps the order of Gauss's.

use super::line::{root, roots};
use crate::data::Rule;

/// The most variables of space.
pub(crate) const SPACE: usize = 3;
/// The places along each direction of a box at which a surface is looked for.
const SAMPLES: usize = 5;
/// Where the normal has a smaller part in a direction, a vertical tangent is so near that Gauss's rule converges slowly.
const LEAST_SLOPE: f64 = 0.3;

pub(crate) type Point = [f64; SPACE];
/// A function whose zeros are a surface.
pub(crate) type Level<'a> = &'a dyn Fn(Point) -> f64;

/// A box. It has no extent in the directions in which its two corners agree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub low: Point,
    pub high: Point,
}

impl Cell {
    fn free(&self) -> Vec<usize> {
        (0..SPACE).filter(|&axis| self.high[axis] > self.low[axis]).collect()
    }

    /// Its cross-section at this place of `axis`.
    pub fn flattened(mut self, axis: usize, at: f64) -> Self {
        (self.low[axis], self.high[axis]) = (at, at);
        self
    }

    pub fn volume(&self) -> f64 {
        self.free().iter().map(|&axis| self.high[axis] - self.low[axis]).product()
    }

    fn halves(&self) -> Vec<Self> {
        let split = |cells: Vec<Self>, axis: usize| {
            let middle = 0.5 * (self.low[axis] + self.high[axis]);
            let pair = |cell: Self| {
                [
                    Self { high: moved(cell.high, axis, middle), ..cell },
                    Self { low: moved(cell.low, axis, middle), ..cell },
                ]
            };
            cells.into_iter().flat_map(pair).collect()
        };
        self.free().into_iter().fold(vec![*self], split)
    }
}

fn moved(mut point: Point, axis: usize, to: f64) -> Point {
    point[axis] = to;
    point
}

/// How a surface that may pass through a cell lies in it.
struct Passage<'a> {
    level: Level<'a>,
    /// By direction: the least part that the normal has in it, or 0 if that changes sign. `None` if it has none at all.
    slopes: [Option<f64>; SPACE],
}

impl<'a> Passage<'a> {
    fn of(level: Level<'a>, cell: &Cell) -> Option<Self> {
        let free = cell.free();
        let stride = |k: usize| SAMPLES.pow(k as u32);
        let digit = |index: usize, k: usize| index / stride(k) % SAMPLES;
        let sample = |index: usize| {
            let mut point = cell.low;
            for (k, &axis) in free.iter().enumerate() {
                point[axis] += (cell.high[axis] - cell.low[axis]) * digit(index, k) as f64 / (SAMPLES - 1) as f64;
            }
            level(point)
        };
        let values: Vec<f64> = (0..stride(free.len())).map(sample).collect();
        let (mut ranges, mut is_near) = ([(f64::INFINITY, f64::NEG_INFINITY); SPACE], false);
        for (index, value) in values.iter().enumerate() {
            let mut steps = [0.0; SPACE];
            for (k, &axis) in free.iter().enumerate() {
                let from = if digit(index, k) + 1 < SAMPLES { index } else { index - stride(k) };
                steps[axis] = values[from + stride(k)] - values[from];
            }
            let length = steps.iter().map(|step| step * step).sum::<f64>().sqrt();
            is_near |= value * values[0] < 0.0 || value.abs() < 0.5 * length;
            for (range, step) in ranges.iter_mut().zip(steps).filter(|_| length > 0.0) {
                *range = (range.0.min(step / length), range.1.max(step / length));
            }
        }
        let slope = |(least, most): (f64, f64)| (least < 0.0 || most > 0.0).then_some(least.max(-most).max(0.0));
        is_near.then(|| Self { level, slopes: ranges.map(slope) })
    }
}

/// Where `level` is zero on the line through `point` along `axis`, or the end of the cell that comes nearest to that.
fn crossing(level: Level<'_>, cell: &Cell, axis: usize, point: Point) -> Point {
    let along = |x: f64| level(moved(point, axis, x));
    let [low, high] = [cell.low[axis], cell.high[axis]].map(|x| (x, along(x)));
    let nearer = if low.1.abs() < high.1.abs() { low.0 } else { high.0 };
    moved(point, axis, if low.1 * high.1 < 0.0 { root(&along, low, high) } else { nearer })
}

/// Makes the rules.
pub(crate) struct Cutter {
    whole: Rule,
    /// For the directions along which a surface curves.
    curved: Rule,
    /// How often a cell is halved to find a direction. A kink in a surface would go on for ever.
    halvings: usize,
}

impl Cutter {
    /// With this many nodes in each direction of a whole cell.
    pub fn new(nodes: usize, dimension: usize) -> Self {
        let (more, halvings) = if dimension < 3 { (3, 5) } else { (1, 2) };
        Self { whole: Rule::gauss(&[0.0, 1.0], nodes), curved: Rule::gauss(&[0.0, 1.0], nodes + more), halvings }
    }

    /// Gives each node in `cell` and its weight, on all sides of the `levels`.
    pub fn volume(&self, cell: &Cell, levels: &[Level<'_>], emit: &mut dyn FnMut(Point, f64)) {
        self.fill(cell, levels, &self.whole, self.halvings, emit);
    }

    /// Gives each node in `cell` on the surface of `levels[own]`, its weight, and the normal towards positive values.
    pub fn surface(&self, cell: &Cell, levels: &[Level<'_>], own: usize, emit: &mut dyn FnMut(Point, f64, Point)) {
        self.cover(cell, levels, own, self.halvings + 1, emit);
    }

    fn fill(&self, cell: &Cell, levels: &[Level<'_>], rule: &Rule, halvings: usize, emit: &mut dyn FnMut(Point, f64)) {
        let free = cell.free();
        if free.is_empty() {
            return emit(cell.low, 1.0);
        }
        let passages: Vec<Passage> = levels.iter().filter_map(|&level| Passage::of(level, cell)).collect();
        let levels: Vec<Level> = passages.iter().map(|passage| passage.level).collect();
        let (axis, slope) = steepest(&free, |axis| {
            passages.iter().map(|passage| passage.slopes[axis].unwrap_or(1.0)).fold(1.0, f64::min)
        });
        if slope < LEAST_SLOPE && halvings > 0 && free.len() > 1 {
            return cell.halves().iter().for_each(|half| self.fill(half, &levels, rule, halvings - 1, emit));
        }
        let (low, high) = (cell.low[axis], cell.high[axis]);
        let base_rule = if passages.is_empty() { rule } else { &self.curved };
        self.base(cell, axis, &passages, passages.len(), base_rule, &mut |point, weight| {
            let cross = |level: &Level| roots(&|x| level(moved(point, axis, x)), low, high, 2 * SAMPLES);
            let mut ends: Vec<f64> = levels.iter().flat_map(cross).chain([low, high]).collect();
            ends.sort_by(f64::total_cmp);
            for pair in ends.windows(2).filter(|pair| pair[1] - pair[0] > 1e-12 * (high - low)) {
                for (node, share) in rule.nodes.iter().zip(&rule.weights) {
                    emit(
                        moved(point, axis, pair[0] + node * (pair[1] - pair[0])),
                        weight * share * (pair[1] - pair[0]),
                    );
                }
            }
        });
    }

    /// The rule on the base of `cell`, cut where one of the first `followed` surfaces leaves it or meets a later one.
    fn base(
        &self,
        cell: &Cell,
        axis: usize,
        passages: &[Passage<'_>],
        followed: usize,
        rule: &Rule,
        emit: &mut dyn FnMut(Point, f64),
    ) {
        let mut shadows: Vec<Box<dyn Fn(Point) -> f64>> = Vec::new();
        for (index, &Passage { level, slopes }) in passages[..followed].iter().enumerate() {
            shadows.push(Box::new(move |point| level(moved(point, axis, cell.low[axis]))));
            if slopes[axis].is_some() {
                shadows.push(Box::new(move |point| level(moved(point, axis, cell.high[axis]))));
                for other in &passages[index + 1..] {
                    shadows.push(Box::new(move |point| (other.level)(crossing(level, cell, axis, point))));
                }
            }
        }
        let shadows: Vec<Level> = shadows.iter().map(|shadow| &**shadow).collect();
        self.fill(&cell.flattened(axis, cell.low[axis]), &shadows, rule, 1, emit);
    }

    fn cover(
        &self,
        cell: &Cell,
        levels: &[Level<'_>],
        own: usize,
        halvings: usize,
        emit: &mut dyn FnMut(Point, f64, Point),
    ) {
        let Some(passage) = Passage::of(levels[own], cell) else { return };
        let (free, level) = (cell.free(), levels[own]);
        let (axis, slope) = steepest(&free, |axis| passage.slopes[axis].unwrap_or(0.0));
        if slope < LEAST_SLOPE && halvings > 0 {
            return cell.halves().iter().for_each(|half| self.cover(half, levels, own, halvings - 1, emit));
        }
        let others = (0..levels.len()).filter(|&other| other != own).filter_map(|k| Passage::of(levels[k], cell));
        let passages: Vec<Passage> = std::iter::once(passage).chain(others).collect();
        self.base(cell, axis, &passages, 1, &self.curved, &mut |foot, weight| {
            for x in roots(&|x| level(moved(foot, axis, x)), cell.low[axis], cell.high[axis], 2 * SAMPLES) {
                let (point, mut normal) = (moved(foot, axis, x), [0.0; SPACE]);
                for &along in &free {
                    let step = 1e-4 * (cell.high[along] - cell.low[along]);
                    let [before, after] = [-step, step].map(|step| level(moved(point, along, point[along] + step)));
                    normal[along] = (after - before) / step;
                }
                let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
                if normal[axis] != 0.0 {
                    emit(point, weight * length / normal[axis].abs(), normal.map(|part| part / length));
                }
            }
        });
    }
}

fn steepest(free: &[usize], slope: impl Fn(usize) -> f64) -> (usize, f64) {
    free.iter().map(|&axis| (axis, slope(axis))).fold((free[0], -1.0), |a, b| if b.1 > a.1 { b } else { a })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// The volume inside all `levels`, and the area of the first one's share of its surface.
    fn measure(levels: &[Level<'_>], dimension: usize) -> [f64; 2] {
        let (cutter, [mut volume, mut area]) = (Cutter::new(4, dimension), [0.0; 2]);
        let mut whole = Cell { low: [0.0; SPACE], high: [0.0; SPACE] };
        (0..dimension).for_each(|axis| (whole.low[axis], whole.high[axis]) = (-1.0, 1.1));
        for cell in whole.halves().iter().flat_map(Cell::halves).flat_map(|cell| cell.halves()) {
            let is_inside =
                |from: usize, point: Point| f64::from(levels[from..].iter().all(|level| level(point) < 0.0));
            cutter.volume(&cell, levels, &mut |point, weight| volume += weight * is_inside(0, point));
            cutter.surface(&cell, levels, 0, &mut |point, weight, _| area += weight * is_inside(1, point));
        }
        [volume, area]
    }

    #[test]
    fn discs_and_balls_cut_by_a_slanting_plane_have_their_exact_measures() {
        let ball = |point: Point| point.iter().map(|x| x * x).sum::<f64>() - 1.0;
        let plane = |point: Point| point[0] + 0.7 * point[1] - 0.4 * point[2];
        for (dimension, exact, tolerance) in [(2, [PI / 2.0, PI], 1e-10), (3, [2.0 * PI / 3.0, 2.0 * PI], 1e-6)] {
            let found = measure(&[&ball, &plane], dimension);
            assert!((0..2).all(|k| (found[k] / exact[k] - 1.0).abs() < tolerance), "{found:?}");
        }
    }
}

//! The breaks along each axis: where they start, how they follow a layer that moves, and how they are refined.

use super::line::equidistribute;

/// Every interval is cut into at least this many, so that a refinement which changes nothing shows that all is resolved.
const FEWEST_PIECES: f64 = 1.15;
/// An error says little about an interval that is many times too long.
const MOST_PIECES: f64 = 4.0;
/// Towards a straight edge inside the box, whose ends are corners, each interval is this share of the last.
const GRADING: f64 = 0.25;

/// The breaks of one axis.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub breaks: Vec<f64>,
    /// The breaks that are no choice of ours: the two ends, and where something jumps.
    pub anchors: Vec<usize>,
}

impl Line {
    /// Joins stretches of breaks, each of which begins where the last one ends.
    fn joined(stretches: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut line = Self { breaks: Vec::new(), anchors: vec![0] };
        for stretch in stretches {
            line.breaks.pop();
            line.breaks.extend(stretch);
            line.anchors.push(line.breaks.len() - 1);
        }
        line
    }

    /// `wanted` gives the number of intervals for each of some equal parts of the range. The anchors that are marked get
    /// as many `layers` of ever smaller intervals on both sides.
    pub fn new(anchors: &[(f64, bool)], wanted: &[f64], layers: usize) -> Self {
        let (low, high) = (anchors[0].0, anchors[anchors.len() - 1].0);
        let part = (high - low) / wanted.len() as f64;
        let stretch = |pair: &[(f64, bool)]| {
            let inner = (1..wanted.len()).map(|k| low + part * k as f64).filter(|&x| pair[0].0 < x && x < pair[1].0);
            let places: Vec<f64> = [pair[0].0].into_iter().chain(inner).chain([pair[1].0]).collect();
            let share = |ends: &[f64]| {
                let index = ((0.5 * (ends[0] + ends[1]) - low) / part) as usize;
                wanted[index.min(wanted.len() - 1)] * (ends[1] - ends[0]) / part
            };
            let shares: Vec<f64> = places.windows(2).map(share).collect();
            let mut breaks = equidistribute(&places, &shares, (shares.iter().sum::<f64>().round() as usize).max(2));
            for _ in 0..layers {
                if pair[0].1 {
                    breaks.insert(1, breaks[0] + GRADING * (breaks[1] - breaks[0]));
                }
                let last = breaks.len() - 1;
                if pair[1].1 {
                    breaks.insert(last, breaks[last] - GRADING * (breaks[last] - breaks[last - 1]));
                }
            }
            breaks
        };
        Self::joined(anchors.windows(2).map(stretch))
    }

    pub fn intervals(&self) -> usize {
        self.breaks.len() - 1
    }

    /// The line with its anchors at other places. The breaks move along, so the solution is smooth in those places.
    pub fn moved(&self, places: &[f64]) -> Self {
        if places.len() != self.anchors.len() {
            // A layer has come or gone. The old breaks serve as far as they keep clear of the new anchors.
            let stretch = |pair: &[f64]| {
                let is_clear = |around: &&[f64]| {
                    pair[0] < 0.5 * (around[0] + around[1]) && 0.5 * (around[1] + around[2]) < pair[1]
                };
                let mut inner: Vec<f64> = self.breaks.windows(3).filter(is_clear).map(|around| around[1]).collect();
                inner.extend(inner.is_empty().then_some(0.5 * (pair[0] + pair[1])));
                [&pair[..1], &inner, &pair[1..]].concat()
            };
            return Self::joined(places.windows(2).map(stretch));
        }
        let stretch = |(ends, pair): (&[usize], &[f64])| {
            let (from, to) = (self.breaks[ends[0]], self.breaks[ends[1]]);
            let place = |x: &f64| pair[0] + (x - from) / (to - from) * (pair[1] - pair[0]);
            self.breaks[ends[0]..ends[1]].iter().map(place).chain([pair[1]]).collect()
        };
        Self::joined(self.anchors.windows(2).zip(places.windows(2)).map(stretch))
    }

    /// With each interval cut into about so many `pieces`.
    pub fn cut(&self, pieces: &[f64]) -> Self {
        let stretch = |ends: &[usize]| {
            let pieces = &pieces[ends[0]..ends[1]];
            equidistribute(&self.breaks[ends[0]..=ends[1]], pieces, pieces.iter().sum::<f64>().ceil() as usize)
        };
        Self::joined(self.anchors.windows(2).map(stretch))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub lines: Vec<Line>,
    pub degree: usize,
    /// How often it has been refined.
    pub level: usize,
}

impl Mesh {
    /// A mesh with about `wanted` times the cells, on which the `errors` of the intervals along each axis would be more alike.
    pub fn refined(&self, errors: &[Vec<f64>], wanted: f64) -> Self {
        let power = 1.0 / (self.degree + 1) as f64;
        let pieces = |errors: &Vec<f64>, aim: f64| {
            let own = |error: &f64| (error / aim).powf(power).clamp(FEWEST_PIECES, MOST_PIECES);
            let own: Vec<f64> = errors.iter().map(|error| if error.is_nan() { 2.0 } else { own(error) }).collect();
            // What is sharp here at these parameters will be sharp nearby at the next.
            let near =
                |k: usize| own[k.saturating_sub(1)..own.len().min(k + 2)].iter().fold(0.0, |a: f64, &b| a.max(b));
            (0..own.len()).map(|k| own[k].max(0.7 * near(k))).collect::<Vec<f64>>()
        };
        let growth = |aim: f64| {
            errors.iter().map(|errors| pieces(errors, aim).iter().sum::<f64>() / errors.len() as f64).product::<f64>()
        };
        let largest = errors.iter().flatten().fold(0.0, |most: f64, &error| most.max(error));
        let aim = (0..200).map(|step| largest * 0.7_f64.powi(step)).find(|&aim| aim > 0.0 && growth(aim) >= wanted);
        let line = |(line, errors): (&Line, &Vec<f64>)| match aim {
            Some(aim) => line.cut(&pieces(errors, aim)),
            None => line.cut(&vec![wanted.powf(1.0 / self.lines.len() as f64); errors.len()]),
        };
        Self { lines: self.lines.iter().zip(errors).map(line).collect(), degree: self.degree, level: self.level + 1 }
    }
}

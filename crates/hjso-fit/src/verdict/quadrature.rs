//! The points and weights of an integral over a fitted solution.

use crate::data::{Points, Rule};
use crate::model::{Edge, Fixed, Input};

/// The Gauss nodes in each panel.
const NODES: usize = 6;
/// A panel is split until halving it changes the integral by less than this share of that of the absolute value.
const TOLERANCE: f64 = 1e-8;
/// The most halvings of one panel, and the most panels that are halved at once.
const MOST_ROUNDS: usize = 30;
const MOST_OPEN: usize = 2000;
/// The first panels, in one variable and in each of two, three and four.
const PANELS: [usize; 4] = [16, 24, 6, 3];
/// The samples along a line by which its crossings of the edges are found.
const CROSSINGS: usize = 128;

/// The range of one variable of an integral.
pub(super) struct Range {
    pub variable: usize,
    /// The lower limit, the places between where the integrand jumps or kinks, and the upper limit.
    pub breaks: Vec<f64>,
}

/// Panels between `breaks`: about `count` in all, and at least one between each two.
fn panels(breaks: &[f64], count: usize) -> Vec<[f64; 2]> {
    let length = breaks[breaks.len() - 1] - breaks[0];
    let split = |pair: &[f64]| {
        let (low, width) = (pair[0], pair[1] - pair[0]);
        let parts = (count as f64 * width / length).ceil().max(1.0);
        (0..parts as usize).map(move |k| [k, k + 1].map(|k| low + width * k as f64 / parts))
    };
    breaks.windows(2).flat_map(split).collect()
}

/// With weights that add up to the panels' length.
fn rule(panels: &[[f64; 2]]) -> Rule {
    let (unit, mut rule) = (Rule::gauss(&[0.0, 1.0], NODES), Rule::default());
    for &[low, high] in panels {
        rule.nodes.extend(unit.nodes.iter().map(|node| low + node * (high - low)));
        rule.weights.extend(unit.weights.iter().map(|weight| weight * (high - low)));
    }
    rule
}

/// Panels on which the rule integrates `integrand`, which is given all the nodes of a round at once.
fn adapted(range: &Range, integrand: &dyn Fn(&Points) -> Vec<f64>) -> Vec<[f64; 2]> {
    let mut open = panels(&range.breaks, PANELS[0]);
    if range.breaks.len() <= MOST_OPEN / PANELS[0] {
        // What follows a start or a dose may be over before the first node.
        let graded = |[low, high]: [f64; 2]| {
            let cuts: &[f64] = if range.breaks.contains(&low) { &[0.0, 1e-6, 1e-4, 1e-2, 1.0] } else { &[0.0, 1.0] };
            cuts.windows(2).map(move |pair| [pair[0], pair[1]].map(|share| low + share * (high - low)))
        };
        open = open.into_iter().flat_map(graded).collect();
    }
    let (mut done, mut size) = (Vec::new(), None);
    for _ in 0..MOST_ROUNDS {
        if open.is_empty() || open.len() > MOST_OPEN {
            break;
        }
        let thirds: Vec<[f64; 2]> =
            open.iter().flat_map(|&[a, b]| [[a, b], [a, 0.5 * (a + b)], [0.5 * (a + b), b]]).collect();
        let (points, weights) = Points::product(&[(range.variable, rule(&thirds))]);
        let terms: Vec<f64> = integrand(&points).iter().zip(weights).map(|(value, weight)| value * weight).collect();
        let sums: Vec<f64> = terms.chunks(NODES).map(|panel| panel.iter().sum()).collect();
        let allowed = TOLERANCE * *size.get_or_insert_with(|| 0.5 * terms.iter().map(|term| term.abs()).sum::<f64>());
        open.clear();
        for (panels, sums) in thirds.chunks(3).zip(sums.chunks(3)) {
            if (sums[0] - sums[1] - sums[2]).abs() > allowed { &mut open } else { &mut done }.extend(&panels[1..]);
        }
    }
    done.extend(open);
    done
}

/// The points and weights of the integral over `ranges`, within the `edges`. Other variables are held `at` their values.
pub(super) fn nodes(
    ranges: &[Range],
    edges: &[&Edge],
    at: Fixed,
    integrand: &dyn Fn(&Points) -> Vec<f64>,
) -> (Points, Vec<f64>) {
    let Some((inner, outer)) = ranges.split_last() else { return (Points::empty(1), vec![1.0]) };
    if outer.is_empty() && edges.is_empty() {
        return Points::product(&[(inner.variable, rule(&adapted(inner, integrand)))]);
    }
    let count = PANELS[outer.len()];
    let rules: Vec<(usize, Rule)> =
        outer.iter().map(|range| (range.variable, rule(&panels(&range.breaks, count)))).collect();
    let ((lines, shares), mut points, mut weights) = (Points::product(&rules), Points::empty(0), Vec::new());
    for (line, share) in shares.into_iter().enumerate() {
        let mut place = lines.get(line);
        place.iter_mut().zip(at).for_each(|(place, at)| *place = place.or(at));
        let is_inside = |value: f64| {
            let read = |input: Input| match input {
                Input::Variable(variable) if variable != inner.variable => place[variable].unwrap_or(f64::NAN),
                _ => value,
            };
            edges.iter().all(|edge| edge.level.value(read) <= 0.0)
        };
        let mut breaks = inner.breaks.clone();
        breaks.extend(if edges.is_empty() { Vec::new() } else { crossings(&inner.breaks, &is_inside) });
        breaks.sort_by(f64::total_cmp);
        let mut inside = panels(&breaks, count);
        inside.retain(|&[low, high]| is_inside(0.5 * (low + high)));
        let along = rule(&inside);
        for range in outer {
            points.columns[range.variable].extend(along.nodes.iter().map(|_| lines.columns[range.variable][line]));
        }
        points.columns[inner.variable].extend(along.nodes);
        weights.extend(along.weights.iter().map(|weight| weight * share));
    }
    points.len = weights.len();
    (points, weights)
}

/// Where a line between the ends of `breaks` enters or leaves the shape.
fn crossings(breaks: &[f64], is_inside: &dyn Fn(f64) -> bool) -> Vec<f64> {
    let bisected = |[mut low, mut high]: [f64; 2]| {
        let first = is_inside(low);
        (first != is_inside(high)).then(|| {
            for _ in 0..f32::MANTISSA_DIGITS {
                let middle = 0.5 * (low + high);
                *(if is_inside(middle) == first { &mut low } else { &mut high }) = middle;
            }
            low
        })
    };
    panels(&[breaks[0], breaks[breaks.len() - 1]], CROSSINGS).into_iter().filter_map(bisected).collect()
}

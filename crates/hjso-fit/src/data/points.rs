//! Sets of points: Gauss rules on meshes, their products, and quasi-random points.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::model::{Fixed, VARIABLES, Variable};

/// One column for each variable of the system. That of a variable which the points do not range over is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    pub len: usize,
    pub columns: [Vec<f64>; VARIABLES],
}

impl Points {
    pub fn empty(len: usize) -> Self {
        Self { len, columns: Default::default() }
    }

    /// The coordinates of point `k`.
    pub fn get(&self, k: usize) -> Fixed {
        self.columns.each_ref().map(|column| column.get(k).copied())
    }

    pub fn select(&self, kept: &[usize]) -> Self {
        let pick = |column: &Vec<f64>| kept.iter().filter_map(|&k| column.get(k).copied()).collect();
        Self { len: kept.len(), columns: self.columns.each_ref().map(pick) }
    }

    /// Every combination of the nodes of one rule for each variable, the last varying fastest, with its weight.
    pub fn product(rules: &[(usize, Rule)]) -> (Self, Vec<f64>) {
        let len = rules.iter().map(|(_, rule)| rule.nodes.len()).product();
        let (mut points, mut weights, mut stride) = (Self::empty(len), vec![1.0; len], len);
        for (variable, rule) in rules {
            stride /= rule.nodes.len();
            let node = |point: usize| point / stride % rule.nodes.len();
            points.columns[*variable] = (0..len).map(|point| rule.nodes[node(point)]).collect();
            weights.iter_mut().enumerate().for_each(|(point, weight)| *weight *= rule.weights[node(point)]);
        }
        (points, weights)
    }

    /// `count` evenly scattered points in the variables `free`; one point if there are none.
    pub fn scattered(variables: &[Variable], free: &[usize], count: usize, seed: u64) -> Self {
        // Multiples of the powers of a generalised golden ratio are evenly spread, however many are taken.
        let ratio = (0..40).fold(2.0, |ratio: f64, _| (1.0 + ratio).powf(1.0 / (free.len() + 1) as f64));
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut points = Self::empty(if free.is_empty() { 1 } else { count });
        for (power, &variable) in (1..).zip(free) {
            let (shift, step) = (random.random::<f64>(), ratio.powi(-power));
            let node = |k: usize| variables[variable].at((shift + step * k as f64).fract());
            points.columns[variable] = (0..count).map(node).collect();
        }
        points
    }
}

/// A quadrature rule whose weights add up to one.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// `count` Gauss–Legendre nodes in each interval between `breaks`, ascending.
    pub fn gauss(breaks: &[f64], count: usize) -> Self {
        Self::composite(breaks, &(0..count).map(|k| legendre_root(count, k)).collect::<Vec<_>>())
    }

    /// Radau's five nodes in each interval. The last is at its right end, but still inside it.
    pub fn radau(breaks: &[f64]) -> Self {
        const UNIT: [(f64, f64); 5] = [
            (0.057_104_196_114_517_68, 0.143_713_560_791_225_94),
            (0.276_843_013_638_123_8, 0.281_356_015_149_462_06),
            (0.583_590_432_368_916_8, 0.311_826_522_975_741_25),
            (0.860_240_135_656_219_5, 0.223_103_901_083_570_74),
            (1.0, 0.04),
        ];
        Self::composite(breaks, &UNIT)
    }

    fn composite(breaks: &[f64], unit: &[(f64, f64)]) -> Self {
        let length = breaks[breaks.len() - 1] - breaks[0];
        let mut rule = Self::default();
        for pair in breaks.windows(2) {
            let width = pair[1] - pair[0];
            rule.nodes.extend(unit.iter().map(|(node, _)| (pair[0] + node * width).min(pair[1].next_down())));
            rule.weights.extend(unit.iter().map(|(_, weight)| weight * width / length));
        }
        rule
    }
}

/// Node `k` of the Gauss rule with `count` nodes on [0, 1], and its weight, by Newton's method.
fn legendre_root(count: usize, k: usize) -> (f64, f64) {
    let n = count as f64;
    let (mut x, mut slope) = (-(std::f64::consts::PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
    for _ in 0..8 {
        let (mut previous, mut value) = (1.0, x);
        for j in (2..=count).map(|j| j as f64) {
            (previous, value) = (value, ((2.0 * j - 1.0) * x * value - (j - 1.0) * previous) / j);
        }
        slope = n * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    (0.5 * (x + 1.0), 1.0 / ((1.0 - x * x) * slope * slope))
}

/// The ends of `intervals` equal intervals.
pub fn even_breaks(variable: &Variable, intervals: usize) -> Vec<f64> {
    (0..=intervals).map(|k| variable.at(k as f64 / intervals as f64)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn radau_nodes_integrate_polynomials_up_to_degree_eight() {
        let rule = Rule::radau(&[0.0, 0.3, 1.0]);
        let sum: f64 = rule.nodes.iter().zip(&rule.weights).map(|(x, weight)| weight * x.powi(8)).sum();
        assert!((sum - 1.0 / 9.0).abs() < 1e-14 && rule.nodes[4] < 0.3); // rounding alone
    }

    #[test]
    fn a_gauss_rule_integrates_polynomials_up_to_twice_its_count_less_one() {
        for count in 1..=10 {
            let rule = Rule::gauss(&[0.0, 0.3, 1.0], count);
            let power = 2 * count as i32 - 1;
            let sum: f64 = rule.nodes.iter().zip(&rule.weights).map(|(x, weight)| weight * x.powi(power)).sum();
            assert!((sum - 1.0 / f64::from(power + 1)).abs() < 1e-14, "{count} nodes"); // rounding alone
        }
    }
}

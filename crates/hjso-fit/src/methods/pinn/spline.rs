//! B-splines in one variable, and carrying a tensor product of them from one basis to another.

use serde::{Deserialize, Serialize};

use crate::data::Rule;

/// One more than the highest degree.
pub(crate) const MAX_WIDTH: usize = 10;

/// The piecewise polynomials of one `degree` between `breaks`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub breaks: Vec<f64>,
    pub degree: usize,
    /// How often each inner knot is repeated. Derivatives up to order `degree - repeats` are continuous.
    pub repeats: usize,
}

impl Axis {
    pub fn smooth(breaks: Vec<f64>, degree: usize) -> Self {
        Self { breaks, degree, repeats: 1 }
    }

    pub fn intervals(&self) -> usize {
        self.breaks.len() - 1
    }

    /// The number of B-splines that are not zero at a point.
    pub fn width(&self) -> usize {
        self.degree + 1
    }

    /// The number of B-splines.
    pub fn len(&self) -> usize {
        self.width() + (self.intervals() - 1) * self.repeats
    }

    fn knot(&self, index: usize) -> f64 {
        self.breaks[index.saturating_sub(self.degree).div_ceil(self.repeats).min(self.intervals())]
    }

    /// The first B-spline that is not zero at `x`. Beyond the ends, the outer pieces go on.
    pub fn first(&self, x: f64) -> usize {
        self.breaks[1..self.intervals()].partition_point(|&inner| inner <= x) * self.repeats
    }

    /// The derivative of this `order` at `x` of the B-splines from [`first`](Self::first) on.
    pub fn basis(&self, x: f64, first: usize, order: usize) -> [f64; MAX_WIDTH] {
        let mut values = [0.0; MAX_WIDTH];
        if order > self.degree {
            return values;
        }
        let mut knots = [0.0; 2 * MAX_WIDTH];
        (0..=2 * self.degree).for_each(|k| knots[k] = self.knot(first + k));
        values[0] = 1.0;
        // Cox and de Boor's recurrence raises the degree; its last `order` rounds differentiate as well.
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for j in 0..degree {
                let (left, right) = (knots[self.degree + 1 + j - degree], knots[self.degree + 1 + j]);
                let share = values[j] / (right - left);
                let (down, up) = if degree + order > self.degree {
                    (-(degree as f64), degree as f64)
                } else {
                    (right - x, x - left)
                };
                (values[j], carried) = (carried + down * share, up * share);
            }
            values[degree] = carried;
        }
        values
    }

    /// Projects each of the splines `lines`, whose coefficients lie one after another, onto `onto`, in least squares.
    fn project(&self, lines: &[f64], onto: &Self) -> Vec<f64> {
        let rule = Rule::gauss(&merged(&self.breaks, &onto.breaks), self.width().max(onto.width()));
        let mut gram = Band { width: onto.width(), entries: vec![0.0; onto.len() * onto.width()] };
        let mut out = vec![0.0; lines.len() / self.len() * onto.len()];
        for (&x, &weight) in rule.nodes.iter().zip(&rule.weights) {
            let (from, to) = (self.first(x), onto.first(x));
            let (old, new) = (self.basis(x, from, 0), onto.basis(x, to, 0));
            for i in 0..onto.width() {
                (0..=i).for_each(|j| *gram.at(to + i, to + j) += weight * new[i] * new[j]);
            }
            for (line, sums) in lines.chunks_exact(self.len()).zip(out.chunks_exact_mut(onto.len())) {
                let value: f64 = line[from..][..self.width()].iter().zip(old).map(|(c, b)| c * b).sum();
                sums[to..][..onto.width()].iter_mut().zip(new).for_each(|(sum, b)| *sum += weight * value * b);
            }
        }
        gram.factor();
        out.chunks_exact_mut(onto.len()).for_each(|sums| gram.solve(sums));
        out
    }
}

/// The sorted union of two meshes of one range, without slivers.
pub(crate) fn merged(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut all = [a, b].concat();
    all.sort_by(f64::total_cmp);
    let sliver = 1e-14 * (all[all.len() - 1] - all[0]);
    all.dedup_by(|later, kept| *later - *kept <= sliver);
    all
}

/// The coefficients on the axes `onto` of the spline nearest to the given one. It is the same spline where it can be.
pub(crate) fn transfer(axes: &[Axis], coefficients: &[f64], onto: &[Axis]) -> Vec<f64> {
    let mut coefficients = coefficients.to_vec();
    // The last axis is contiguous. Each round treats it and rotates it to the front.
    for (from, to) in axes.iter().zip(onto).rev() {
        let lines = if from == to { coefficients } else { from.project(&coefficients, to) };
        coefficients = transposed(&lines, to.len());
    }
    coefficients
}

/// The transpose of a row-major matrix of this `width`.
pub(crate) fn transposed(entries: &[f64], width: usize) -> Vec<f64> {
    (0..width).flat_map(|column| entries[column..].iter().step_by(width).copied()).collect()
}

/// The lower half of a positive definite band matrix, and then its Cholesky factor.
struct Band {
    width: usize,
    entries: Vec<f64>,
}

impl Band {
    fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[row * self.width + row - column]
    }

    fn get(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.width + row - column]
    }

    fn start(&self, row: usize) -> usize {
        (row + 1).saturating_sub(self.width)
    }

    fn factor(&mut self) {
        for i in 0..self.entries.len() / self.width {
            for j in self.start(i)..=i {
                let rest = self.get(i, j) - (self.start(i)..j).map(|k| self.get(i, k) * self.get(j, k)).sum::<f64>();
                *self.at(i, j) = if i == j { rest.sqrt() } else { rest / self.get(j, j) };
            }
        }
    }

    fn solve(&self, x: &mut [f64]) {
        for i in 0..x.len() {
            x[i] = (x[i] - (self.start(i)..i).map(|k| self.get(i, k) * x[k]).sum::<f64>()) / self.get(i, i);
        }
        for i in (0..x.len()).rev() {
            x[i] /= self.get(i, i);
            (self.start(i)..i).for_each(|k| x[k] -= self.get(i, k) * x[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(axis: &Axis, coefficients: &[f64], x: f64, order: usize) -> f64 {
        let first = axis.first(x);
        coefficients[first..][..axis.width()].iter().zip(axis.basis(x, first, order)).map(|(c, b)| c * b).sum()
    }

    #[test]
    fn a_polynomial_keeps_its_value_and_derivatives_on_any_finer_basis() {
        // On one interval the B-splines are Bernstein's polynomials, and the last of them is x⁵.
        let whole = Axis::smooth(vec![0.0, 1.0], 5);
        for (degree, repeats) in [(5, 1), (5, 5), (8, 5)] {
            let fine = Axis { breaks: vec![0.0, 0.1, 0.35, 0.9, 1.0], degree, repeats };
            let coefficients =
                transfer(std::slice::from_ref(&whole), &[0.0, 0.0, 0.0, 0.0, 0.0, 1.0], std::slice::from_ref(&fine));
            for x in [0.0, 0.2, 0.35, 0.77, 1.0_f64] {
                for (order, factor) in [1.0, 5.0, 20.0, 60.0, 120.0].into_iter().enumerate() {
                    let error = value(&fine, &coefficients, x, order) - factor * x.powi(5 - order as i32);
                    // Each derivative multiplies the rounding of the coefficients by about degree / width of an interval.
                    assert!(error.abs() < 1e-11 * 80_f64.powi(order as i32), "degree {degree}, order {order}, x = {x}");
                }
            }
        }
    }
}

//! B-splines in one variable, kept as a polynomial for each interval.

/// One more than the highest degree.
pub(crate) const MAX_WIDTH: usize = 10;

/// The coefficients of a polynomial in the distance from an interval's middle, as a share of its width.
type Polynomial = [f64; MAX_WIDTH];

/// The piecewise polynomials of one `degree` between `breaks`.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub breaks: Vec<f64>,
    pub degree: usize,
    /// How often each break counts as a knot. Derivatives up to order `degree - repeats` are continuous there.
    pub repeats: Vec<usize>,
    pub is_periodic: bool,
    len: usize,
    /// By interval, the first function that is not zero on it.
    firsts: Vec<usize>,
    /// By interval, those functions.
    pieces: Vec<Polynomial>,
}

impl Axis {
    /// The smoothest splines on these breaks.
    pub fn smooth(breaks: Vec<f64>, degree: usize) -> Self {
        let repeats = vec![1; breaks.len()];
        Self::new(breaks, degree, repeats, false)
    }

    /// The `repeats` of the two ends matter only on a periodic axis, where the first stands for both.
    pub fn new(breaks: Vec<f64>, degree: usize, repeats: Vec<usize>, is_periodic: bool) -> Self {
        let intervals = breaks.len() - 1;
        let count = |k: usize| if k == 0 && !is_periodic { 1 } else { repeats[k] };
        let knots: Vec<f64> = (0..intervals).flat_map(|k| std::iter::repeat_n(breaks[k], count(k))).collect();
        let knot = |index: isize| {
            let len = knots.len() as isize;
            if is_periodic {
                knots[index.rem_euclid(len) as usize] + index.div_euclid(len) as f64 * (breaks[intervals] - breaks[0])
            } else {
                knots.get(index.max(0) as usize).copied().unwrap_or(breaks[intervals])
            }
        };
        let (mut firsts, mut pieces, mut passed) = (Vec::new(), Vec::new(), 0);
        for (k, pair) in breaks.windows(2).enumerate() {
            passed += count(k);
            firsts.push(passed - 1);
            let (middle, width) = (0.5 * (pair[0] + pair[1]), pair[1] - pair[0]);
            pieces.extend(cox_de_boor(degree, |offset| (knot(passed as isize - 1 + offset) - middle) / width));
        }
        let len = knots.len() + if is_periodic { 0 } else { degree };
        Self { breaks, degree, repeats, is_periodic, len, firsts, pieces }
    }

    /// Recombines the first `count` functions, so that of the first `count` derivatives at the low end, function k has
    /// only the k-th; and the same at the high end. The breaks next to the ends must be repeated `count` times.
    pub fn isolate_ends(&mut self, count: usize) {
        let (width, last) = (self.width(), self.pieces.len() - 1);
        for (end, is_low) in [(-0.5, true), (0.5, false)] {
            let place = |k: usize| if is_low { k } else { last - k };
            for j in (0..count).rev() {
                for k in j + 1..count {
                    let other = self.pieces[place(k)];
                    let own = &mut self.pieces[place(j)];
                    let ratio = derivative(&own[..width], end, k) / derivative(&other[..width], end, k);
                    own.iter_mut().zip(other).for_each(|(own, other)| *own -= ratio * other);
                }
            }
        }
    }

    pub fn intervals(&self) -> usize {
        self.breaks.len() - 1
    }

    /// The number of functions that are not zero on an interval.
    pub fn width(&self) -> usize {
        self.degree + 1
    }

    /// The number of functions.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The interval that holds `x`. Beyond the ends, the outer ones go on.
    pub fn interval(&self, x: f64) -> usize {
        self.breaks[1..self.intervals()].partition_point(|&inner| inner <= x)
    }

    /// The number of the `k`-th function on `interval`.
    pub fn function(&self, interval: usize, k: usize) -> usize {
        (self.firsts[interval] + k) % self.len
    }

    /// The derivative of this `order` at `x` of the functions on `interval`.
    pub fn values(&self, interval: usize, x: f64, order: usize) -> [f64; MAX_WIDTH] {
        let (low, high, width) = (self.breaks[interval], self.breaks[interval + 1], self.width());
        let inverse = (high - low).recip();
        let (local, mut power) = ((x - low) * inverse - 0.5, (0..order).map(|_| inverse).product::<f64>());
        let mut powers = [0.0; MAX_WIDTH];
        for (k, slot) in powers.iter_mut().enumerate().take(width).skip(order) {
            *slot = power * falling(k, order);
            power *= local;
        }
        let mut values = [0.0; MAX_WIDTH];
        for (value, piece) in values.iter_mut().zip(&self.pieces[interval * width..][..width]) {
            *value = piece[..width].iter().zip(&powers).map(|(a, b)| a * b).sum();
        }
        values
    }

    /// By interval, about how far the spline with these coefficients is from the smooth function that it stands for.
    /// That follows from the jumps in its highest derivative.
    pub fn errors(&self, coefficient: impl Fn(usize) -> f64) -> Vec<f64> {
        let (degree, last) = (self.degree, self.intervals() - 1);
        let lead = |interval: usize| {
            let pieces = self.pieces[interval * self.width()..][..self.width()].iter().enumerate();
            pieces.map(|(k, piece)| piece[degree] * coefficient(self.function(interval, k))).sum::<f64>()
        };
        let leads: Vec<f64> = (0..=last).map(lead).collect();
        let size = |interval: usize| self.breaks[interval + 1] - self.breaks[interval];
        // The size of the Bernoulli polynomial that the best spline leaves.
        let factor = 2.0 * falling(degree, degree) / std::f64::consts::TAU.powi(degree as i32 + 1);
        let error = |own: usize| {
            let below = (own > 0 && self.repeats[own] == 1).then(|| own - 1);
            let above = (own < last && self.repeats[own + 1] == 1).then(|| own + 1);
            let jump = |other: usize| (leads[own] - leads[other] * (size(own) / size(other)).powi(degree as i32)).abs();
            factor * below.into_iter().chain(above).map(jump).reduce(f64::max).unwrap_or(leads[own].abs())
        };
        (0..=last).map(error).collect()
    }
}

/// k·(k − 1)·…, with `count` factors.
fn falling(k: usize, count: usize) -> f64 {
    (0..count).map(|less| (k - less) as f64).product()
}

fn derivative(polynomial: &[f64], x: f64, order: usize) -> f64 {
    (order..polynomial.len()).rev().fold(0.0, |sum, k| sum * x + polynomial[k] * falling(k, order))
}

/// The B-splines between `knot(0)` and `knot(1)`.
fn cox_de_boor(degree: usize, knot: impl Fn(isize) -> f64) -> Vec<Polynomial> {
    let mut pieces = vec![[0.0; MAX_WIDTH]; degree + 1];
    pieces[0][0] = 1.0;
    for raised in 1..=degree {
        let mut carried = [0.0; MAX_WIDTH];
        for (j, piece) in pieces.iter_mut().enumerate().take(raised) {
            let (left, right) = (knot(1 + j as isize - raised as isize), knot(1 + j as isize));
            let share = piece.map(|coefficient| coefficient / (right - left));
            for k in 0..=raised {
                let shifted = if k > 0 { share[k - 1] } else { 0.0 };
                (piece[k], carried[k]) = (carried[k] + right * share[k] - shifted, shifted - left * share[k]);
            }
        }
        pieces[raised] = carried;
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(axis: &Axis, interval: usize, x: f64, order: usize) -> f64 {
        let values = axis.values(interval, x, order);
        (0..axis.width()).map(|k| values[k] * (axis.function(interval, k) as f64 * 1.7).sin()).sum()
    }

    #[test]
    fn splines_are_as_smooth_as_their_repeats_say_also_across_a_period() {
        for is_periodic in [false, true] {
            let axis = Axis::new(vec![0.0, 0.2, 0.5, 0.6, 0.9, 1.4], 4, vec![2, 1, 4, 1, 1, 2], is_periodic);
            for k in usize::from(!is_periodic)..5 {
                let (before, x) = if k == 0 { (4, 1.4) } else { (k - 1, axis.breaks[k]) };
                for order in 0..=4 {
                    let jump = (value(&axis, before, x, order) - value(&axis, k, axis.breaks[k], order)).abs();
                    assert_eq!(jump < 1e-8, order + axis.repeats[k] <= 4, "break {k}, order {order}");
                }
                assert!((axis.values(k, axis.breaks[k] + 0.03, 0).iter().sum::<f64>() - 1.0).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn isolated_ends_give_each_derivative_to_one_function() {
        let mut axis = Axis::new(vec![0.0, 0.3, 0.5, 1.0], 5, vec![1, 4, 4, 1], false);
        axis.isolate_ends(4);
        for order in 0..4 {
            let (low, high) = (axis.values(0, 0.0, order), axis.values(2, 1.0, order));
            for k in 0..6 {
                assert_eq!([low[k].abs() > 1e-8, high[5 - k].abs() > 1e-8], [k == order; 2]);
            }
        }
    }
}

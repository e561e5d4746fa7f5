//! How one row's output becomes a loss. The selective phase and the error bars know a noise model by this alone.

/// The least curvature that a saturated row is given, so that its working residual stays finite.
const LEAST_CURVATURE: f64 = 1e-12;

/// A negative log-likelihood, less its least value, for each row of a group.
pub(crate) trait Likelihood {
    /// The loss of the group's `row` at `output`, with its first and second derivatives.
    fn at(&self, row: usize, output: f64) -> [f64; 3];

    /// The residual that stands for the row in least squares, and the factor on its row of the Jacobian. Their product
    /// is the loss's slope. By default the factor's square is its curvature, which is generalised Gauss–Newton.
    fn working(&self, row: usize, output: f64) -> [f64; 2] {
        let [_, pull, curvature] = self.at(row, output);
        let factor = curvature.max(LEAST_CURVATURE).sqrt();
        [pull / factor, factor]
    }

    /// Whether outputs are residuals, whose noise has a level of its own. The loss is then half the square of the
    /// working residual. Otherwise they are predictions, which fix their own noise.
    fn is_of_residuals(&self) -> bool {
        false
    }
}

/// Normal noise.
pub(crate) struct Squares;

impl Likelihood for Squares {
    fn at(&self, _: usize, r: f64) -> [f64; 3] {
        [0.5 * r * r, r, 1.0]
    }

    fn is_of_residuals(&self) -> bool {
        true
    }
}

/// A loss that grows more slowly than the square beyond a threshold `k`.
///
/// The threshold is in units of the weighted residual: of `sigma`, where that is given.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Robust {
    /// ½r² up to `k`, and linear beyond. With `k` = 1.345 it loses 5% of efficiency on normal noise.
    Huber(f64),
    /// ½k²·ln(1 + (r/k)²), which all but ignores far outliers. With `k` = 2.385 it loses 5% likewise.
    Cauchy(f64),
}

impl Robust {
    /// ρ(r), with its first and second derivatives.
    #[doc(hidden)]
    pub fn at(self, r: f64) -> [f64; 3] {
        match self {
            Self::Huber(k) if r.abs() <= k => [0.5 * r * r, r, 1.0],
            Self::Huber(k) => [k * (r.abs() - 0.5 * k), k.copysign(r), 0.0],
            Self::Cauchy(k) => {
                let s = (r / k).powi(2);
                [0.5 * k * k * s.ln_1p(), r / (1.0 + s), (1.0 - s) / (1.0 + s).powi(2)]
            }
        }
    }
}

impl Likelihood for Robust {
    fn at(&self, _: usize, r: f64) -> [f64; 3] {
        Robust::at(*self, r)
    }

    /// The curvature is zero or negative at an outlier, so the root of the loss takes its place.
    fn working(&self, _: usize, r: f64) -> [f64; 2] {
        let [loss, pull, _] = Robust::at(*self, r);
        let root = (2.0 * loss).sqrt().copysign(r);
        if loss > 0.0 { [root, pull / root] } else { [r, 1.0] }
    }

    fn is_of_residuals(&self) -> bool {
        true
    }
}

/// Counts, with outputs that are the logarithms of their means.
///
/// One of several classes is a count of 1 beside counts of 0, with outputs that are log-probabilities. Those means add
/// up to 1, so the loss is the cross-entropy, and the curvatures add up to that of the softmax.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Poisson(pub Vec<f64>);

impl Likelihood for Poisson {
    fn at(&self, row: usize, output: f64) -> [f64; 3] {
        let (count, mean) = (self.0[row], output.exp());
        let miss = output - count.ln();
        [if count > 0.0 { count * (miss.exp_m1() - miss) } else { mean }, mean - count, mean]
    }
}

/// Outcomes between 0 and 1, with outputs that are logits.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Logistic(pub Vec<f64>);

impl Likelihood for Logistic {
    fn at(&self, row: usize, output: f64) -> [f64; 3] {
        let (yes, tail) = (self.0[row], (-output.abs()).exp());
        let entropy = |share: f64| if share > 0.0 { -share * share.ln() } else { 0.0 };
        let loss = output.max(0.0) - yes * output + tail.ln_1p() - entropy(yes) - entropy(1.0 - yes);
        let lesser = tail / (1.0 + tail);
        [loss, if output > 0.0 { 1.0 - yes - lesser } else { lesser - yes }, lesser * (1.0 - lesser)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_agree_with_differences_and_working_residuals_with_both() {
        let (counts, outcomes) = (Poisson(vec![0.0, 3.0, 40.0]), Logistic(vec![0.0, 0.3, 1.0]));
        let all: [&dyn Likelihood; 5] = [&Squares, &Robust::Huber(1.3), &Robust::Cauchy(2.4), &counts, &outcomes];
        for (likelihood, row) in all.into_iter().flat_map(|likelihood| (0..3).map(move |row| (likelihood, row))) {
            for output in [-4.0, -0.7, 0.2, 3.0] {
                let [below, here, above] = [-1e-5, 0.0, 1e-5].map(|step| likelihood.at(row, output + step));
                assert!(here[0] >= 0.0);
                for order in 0..2 {
                    assert!(((above[order] - below[order]) / 2e-5 - here[order + 1]).abs() < 1e-7);
                }
                let [residual, factor] = likelihood.working(row, output);
                assert!((residual * factor - here[1]).abs() < 1e-12);
            }
        }
    }
}

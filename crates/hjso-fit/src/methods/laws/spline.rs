//! One unknown function: a tensor product of even B-splines, which goes on in straight lines beyond its range.

use hjso_formula::{Expr, Program, Workspace};
use nalgebra::{DMatrix, DVector};

/// The degree and the number of intervals along each argument, from a constant on.
const SIZES: [(usize, usize); 14] = [
    (0, 1),
    (1, 1),
    (2, 1),
    (3, 1),
    (4, 1),
    (4, 2),
    (4, 3),
    (4, 4),
    (4, 6),
    (4, 8),
    (4, 11),
    (4, 16),
    (4, 22),
    (4, 32),
];
/// The most coefficients of one function.
const MOST_COEFFICIENTS: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Spline {
    /// By argument.
    pub ranges: Vec<[f64; 2]>,
    /// Its place on the ladder of sizes.
    pub rung: usize,
    pub coefficients: Vec<f64>,
}

/// The B-splines of one argument, as sums of truncated powers, which every solver can compile and differentiate.
fn along(argument: &Expr, [low, high]: [f64; 2], (degree, intervals): (usize, usize)) -> Vec<Expr> {
    if degree == 0 {
        return vec![Expr::constant(1.0)];
    }
    let (place, end) = ((argument - low) * (intervals as f64 / (high - low)), intervals as f64);
    let inside = if degree == 1 { place.clone() } else { place.max(0.0).min(end) };
    let power = |knot: f64| if knot > 0.0 { (&inside - knot).max(0.0) } else { &inside - knot }.pow(degree as f64);
    let knots: Vec<f64> = (0..intervals + degree).map(|k| k as f64 - degree as f64).collect();
    let powers: Vec<Expr> = knots.iter().map(|&knot| power(knot)).collect();
    let (below, above) = (place.min(0.0), (&place - end).max(0.0));
    let function = |first: usize| {
        let (mut weight, mut sum, mut slopes) =
            (1.0 / (1..=degree).product::<usize>() as f64, Expr::constant(0.0), [0.0; 2]);
        for (k, (power, knot)) in powers[first..].iter().zip(&knots[first..]).enumerate().take(degree + 2) {
            sum = sum + weight * power;
            for (slope, at) in slopes.iter_mut().zip([0.0, end]).filter(|_| degree > 1) {
                *slope += weight * degree as f64 * (at - knot).max(0.0).powi(degree as i32 - 1);
            }
            weight *= -((degree + 1 - k) as f64) / (k + 1) as f64;
        }
        sum + slopes[0] * &below + if first + 1 >= intervals { slopes[1] * &above } else { Expr::constant(0.0) }
    };
    (0..intervals + degree).map(function).collect()
}

impl Spline {
    pub fn constant(arguments: usize, value: f64) -> Self {
        Self { ranges: vec![[0.0, 1.0]; arguments], rung: 0, coefficients: vec![value] }
    }

    /// The number of coefficients that a function of so many arguments has on a rung, if that exists.
    pub fn len_at(arguments: usize, rung: usize) -> Option<usize> {
        SIZES
            .get(rung)
            .map(|(degree, intervals)| (degree + intervals).pow(arguments as u32))
            .filter(|&len| len <= MOST_COEFFICIENTS)
    }

    /// The basis, as functions of the inputs 0, 1, ….
    pub fn functions(&self) -> Vec<Expr> {
        let widen = |all: Vec<Expr>, (k, &range): (usize, &[f64; 2])| {
            let own = along(&Expr::input(k), range, SIZES[self.rung]);
            all.iter().flat_map(|earlier| own.iter().map(move |own| earlier * own)).collect()
        };
        self.ranges.iter().enumerate().fold(vec![Expr::constant(1.0)], widen)
    }

    /// A row for each point, with the value of each basis function.
    pub fn design(&self, arguments: &[&[f64]]) -> DMatrix<f64> {
        let (program, count) = (Program::new(&self.functions(), |_| false), arguments[0].len());
        let mut design = DMatrix::zeros(count, program.outputs());
        program.eval(&mut Workspace::default(), count, |k| arguments[k], design.as_mut_slice());
        design
    }

    pub fn values(&self, arguments: &[&[f64]]) -> Vec<f64> {
        (self.design(arguments) * DVector::from_column_slice(&self.coefficients)).as_slice().to_vec()
    }

    /// The spline on this rung and these ranges that is nearest to `function`.
    pub fn nearest(ranges: Vec<[f64; 2]>, rung: usize, function: impl FnOnce(&[&[f64]]) -> Vec<f64>) -> Self {
        let along = 2 * (SIZES[rung].0 + SIZES[rung].1);
        let column = |(k, &[low, high]): (usize, &[f64; 2])| {
            let place =
                |point: usize| low + (high - low) * (point / along.pow(k as u32) % along) as f64 / (along - 1) as f64;
            (0..along.pow(ranges.len() as u32)).map(place).collect()
        };
        let columns: Vec<Vec<f64>> = ranges.iter().enumerate().map(column).collect();
        let (columns, mut spline): (Vec<&[f64]>, _) = (
            columns.iter().map(Vec::as_slice).collect(),
            Self { ranges: ranges.clone(), rung, coefficients: Vec::new() },
        );
        let (design, values) = (spline.design(&columns), DVector::from_vec(function(&columns)));
        let found = design.tr_mul(&design).cholesky().map(|factor| factor.solve(&design.tr_mul(&values)));
        spline.coefficients = found.map_or_else(|| vec![0.0; design.ncols()], |found| found.as_slice().to_vec());
        spline
    }

    pub fn describe(&self) -> String {
        match SIZES[self.rung] {
            (0, _) => "a constant".to_owned(),
            (degree, 1) => format!("a polynomial of degree {degree}"),
            (_, intervals) => format!("a spline on {intervals} intervals"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_holds_a_smooth_law_and_goes_on_along_its_tangents() {
        let spline = Spline::nearest(vec![[1.0, 3.0]], 12, |columns| columns[0].iter().map(|x| x.sin()).collect());
        let exact = [1_f64.sin() - 2.0 * 1_f64.cos(), 1.7_f64.sin(), 3_f64.sin() + 3_f64.cos()];
        let found = spline.values(&[&[-1.0, 1.7, 4.0]]);
        assert!(found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-5), "{found:?}");
    }
}

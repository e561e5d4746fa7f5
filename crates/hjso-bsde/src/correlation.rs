//! How the components of the noise are coupled.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::BsdeError;
use crate::dense::{add_scaled, dot};
use crate::lanes::{LANES, Lanes, vectorised};

const PART: &str = "correlation";
/// Entries are typed or computed with rounding, so symmetry and rank are judged to this much.
const SLACK: f64 = 1e-8;

/// A checked correlation matrix C, with a square root.
#[derive(Clone, Debug)]
pub(crate) enum Correlation {
    /// The same between all pairs, which costs a sum and not a matrix product.
    Uniform(f64),
    /// C, and the lower triangular L with LLᵀ = C, by rows.
    Dense { matrix: Vec<f64>, root: Vec<f32> },
}

impl Correlation {
    pub fn uniform(value: f64, dimension: usize) -> Result<Self, BsdeError> {
        BsdeError::require((-1.0..=1.0).contains(&value), PART, || format!("must lie between -1 and 1, not {value}"))?;
        BsdeError::require(1.0 + (dimension - 1) as f64 * value >= -SLACK, PART, || {
            format!("cannot be {value} between all pairs of {dimension} components; the least is -1/{}", dimension - 1)
        })?;
        Ok(Self::Uniform(if dimension == 1 { 0.0 } else { value }))
    }

    pub fn dense(rows: &[Vec<f64>], dimension: usize) -> Result<Self, BsdeError> {
        let d = dimension;
        BsdeError::require(rows.len() == d, PART, || format!("has {} rows, but the dimension is {d}", rows.len()))?;
        for (i, row) in rows.iter().enumerate() {
            let at = i + 1;
            BsdeError::require(row.len() == d, PART, || format!("has {} entries in row {at}, not {d}", row.len()))?;
            BsdeError::require((row[i] - 1.0).abs() <= SLACK, PART, || {
                format!("has {} on its diagonal in row {at}, not 1; volatilities belong in `diffusion`", row[i])
            })?;
            for (j, (&entry, above)) in row[..i].iter().zip(rows).enumerate() {
                let place = || format!("has {entry} in row {at}, column {}", j + 1);
                BsdeError::require(entry.abs() <= 1.0 + SLACK, PART, || format!("{}: outside -1 to 1", place()))?;
                BsdeError::require((entry - above[i]).abs() <= SLACK, PART, || {
                    format!("{}, but {} in row {}, column {at}: it must be symmetric", place(), above[i], j + 1)
                })?;
            }
        }
        let first = rows.get(1).map_or(0.0, |row| row[0]);
        if rows.iter().enumerate().all(|(i, row)| row[..i].iter().all(|&entry| entry == first)) {
            return Self::uniform(first.clamp(-1.0, 1.0), d);
        }
        let matrix = rows.concat();
        Ok(Self::Dense { root: cholesky(&matrix, d)?.iter().map(|&entry| entry as f32).collect(), matrix })
    }

    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Uniform(_))
    }

    /// Correlates independent noise in place. `scratch` is as long as `noise`.
    pub fn couple(&self, noise: &mut Vec<Lanes>, scratch: &mut Vec<Lanes>) {
        let d = noise.len();
        match self {
            Self::Uniform(0.0) => {}
            Self::Uniform(value) => {
                let own = (1.0 - value).sqrt();
                let shared = (((1.0 + (d - 1) as f64 * value).max(0.0).sqrt() - own) / d as f64) as f32;
                vectorised!(|simd| {
                    let mut sum = Lanes::ZERO.on(simd);
                    for &row in noise.iter() {
                        sum = sum + row;
                    }
                    for row in noise.iter_mut() {
                        *row = (row.on(simd) * own as f32 + sum * shared).lanes;
                    }
                });
            }
            Self::Dense { root, .. } => {
                let out = MatMut::<f32>::from_column_major_slice_mut(bytemuck::cast_slice_mut(scratch), LANES, d);
                let independent = MatRef::<f32>::from_column_major_slice(bytemuck::cast_slice(noise), LANES, d);
                matmul(out, Accum::Replace, independent, MatRef::from_column_major_slice(root, d, d), 1f32, Par::Seq);
                std::mem::swap(noise, scratch);
            }
        }
    }

    /// C times `vector`.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        match self {
            Self::Uniform(value) => {
                let sum: f64 = vector.iter().sum();
                vector.iter().map(|entry| (1.0 - value) * entry + value * sum).collect()
            }
            Self::Dense { matrix, .. } => matrix.chunks(vector.len()).map(|row| dot(row, vector)).collect(),
        }
    }

    /// (C + ridge·I)⁻¹ times `right`, by conjugate gradients.
    pub fn solve(&self, ridge: f64, right: Vec<f64>) -> Vec<f64> {
        let (mut solution, mut direction, mut residual) = (vec![0.0; right.len()], right.clone(), right);
        let mut squares = dot(&residual, &residual);
        let enough = 1e-8 * squares;
        for _ in 0..100 {
            if squares <= enough {
                break;
            }
            let mut image = self.times(&direction);
            add_scaled(&mut image, ridge, &direction);
            let step = squares / dot(&direction, &image);
            add_scaled(&mut solution, step, &direction);
            add_scaled(&mut residual, -step, &image);
            let earlier = std::mem::replace(&mut squares, dot(&residual, &residual));
            direction.iter_mut().zip(&residual).for_each(|(entry, r)| *entry = r + squares / earlier * *entry);
        }
        solution
    }

    /// The sum of the squares of C's entries.
    pub fn squares(&self, dimension: usize) -> f64 {
        match self {
            Self::Uniform(value) => dimension as f64 * (1.0 + (dimension - 1) as f64 * value * value),
            Self::Dense { matrix, .. } => dot(matrix, matrix),
        }
    }
}

/// Written out because a correlation of ±1, or a factor model, is singular, and `faer`'s Cholesky refuses that.
fn cholesky(matrix: &[f64], d: usize) -> Result<Vec<f64>, BsdeError> {
    let mut root = vec![0.0; d * d];
    for i in 0..d {
        for j in 0..=i {
            let rest = matrix[i * d + j] - dot(&root[i * d..][..j], &root[j * d..][..j]);
            let pivot = root[j * d + j];
            let possible = if i == j { rest >= -100.0 * SLACK } else { pivot > 0.0 || rest * rest <= 4.0 * SLACK };
            BsdeError::require(possible, PART, || {
                format!("is not positive semidefinite: no noise has these correlations among components 1 to {}", i + 1)
            })?;
            if i == j && rest > SLACK {
                root[i * d + j] = rest.sqrt();
            } else if pivot > 0.0 {
                root[i * d + j] = rest / pivot;
            }
        }
    }
    Ok(root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coupled_noise_has_the_stated_correlation() {
        let dense = |rows: [[f64; 3]; 3]| Correlation::dense(&rows.map(Vec::from), 3).unwrap();
        let singular = dense([[1.0, -1.0, 0.3], [-1.0, 1.0, -0.3], [0.3, -0.3, 1.0]]);
        let regular = dense([[1.0, 0.5, -0.2], [0.5, 1.0, 0.1], [-0.2, 0.1, 1.0]]);
        for correlation in [singular, regular, Correlation::Uniform(0.4), Correlation::Uniform(-0.5)] {
            // With a unit vector in each lane, the result is the root itself.
            let unit = |i: usize| Lanes(std::array::from_fn(|lane| f32::from(lane == i)));
            let mut root: Vec<Lanes> = (0..3).map(unit).collect();
            correlation.couple(&mut root, &mut Lanes::zeros(3));
            for i in 0..3 {
                let column = correlation.times(&[0, 1, 2].map(|j| f64::from(i == j)));
                for j in 0..3 {
                    let product: f32 = root[i].0.iter().zip(root[j].0).map(|(a, b)| a * b).sum();
                    assert!((f64::from(product) - column[j]).abs() < 1e-6, "{correlation:?}"); // f32 rounding
                }
            }
        }
    }
}

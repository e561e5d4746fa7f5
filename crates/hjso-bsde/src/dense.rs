//! Small symmetric positive definite systems.

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// The lower triangular root of a matrix of a few dozen rows. `faer`'s would cost more to compile than this to run.
pub(crate) struct Cholesky {
    root: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// Factors the matrix with these entries, of which the lower triangle is read. `None` unless it is definite.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut root = vec![0.0; size * size];
        for i in 0..size {
            for j in 0..=i {
                let rest = entry(i, j) - dot(&root[i * size..][..j], &root[j * size..][..j]);
                root[i * size + j] =
                    if i == j { Some(rest).filter(|r| *r > 0.0)?.sqrt() } else { rest / root[j * size + j] };
            }
        }
        Some(Self { root, size })
    }

    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let (root, n) = (&self.root, self.size);
        for i in 0..n {
            right[i] = (right[i] - dot(&root[i * n..][..i], &right)) / root[i * n + i];
        }
        for i in (0..n).rev() {
            right[i] = (right[i] - (i + 1..n).map(|j| root[j * n + i] * right[j]).sum::<f64>()) / root[i * n + i];
        }
        right
    }

    pub fn log_determinant(&self) -> f64 {
        2.0 * self.root.iter().step_by(self.size + 1).map(|pivot| pivot.ln()).sum::<f64>()
    }
}

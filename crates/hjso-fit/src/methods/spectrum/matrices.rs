//! The two matrices of a discretised problem, in the form that `hjso-eigen` can certify best.

use hjso_eigen::{Matrix, Pencil};

use crate::methods::meter::Halt;

/// A row, a column, and the entries of K and of M there. Those in one place add up.
pub(super) type Entry = (usize, usize, [f64; 2]);

/// For each coefficient of the fields, the entries of an eigenvector that make it up, with their factors.
pub(super) type Expansion = Vec<Vec<(usize, f64)>>;

pub(super) struct Matrices {
    pub pencil: Pencil,
    /// Whether inertia counts its eigenvalues.
    pub is_symmetric: bool,
    /// A bound on the number of finite eigenvalues.
    pub finite: usize,
    /// The work of one product with both.
    pub work: f64,
    expansion: Expansion,
}

impl Matrices {
    /// The symmetric form, if K and M differ from their transposes by no more than this `share` of their rows, and one sign
    /// makes M semidefinite. Unknowns are scaled so that M has a unit diagonal, or else K.
    pub fn symmetric(
        size: usize,
        entries: &[Entry],
        mut expansion: Expansion,
        share: f64,
    ) -> Result<Option<Self>, Halt> {
        let mut diagonal = vec![[0.0; 2]; size];
        entries
            .iter()
            .filter(|(i, j, _)| i == j)
            .for_each(|&(i, _, [k, m])| diagonal[i] = [diagonal[i][0] + k, diagonal[i][1] + m]);
        let side = usize::from(diagonal.iter().all(|own| own[1] != 0.0));
        let units: Vec<f64> =
            diagonal.iter().map(|own| if own[side] == 0.0 { 1.0 } else { own[side].abs().sqrt().recip() }).collect();
        let sign = diagonal.iter().map(|own| own[1]).sum::<f64>().signum();
        let [stiffness, mass] = gather(size, entries, |i, j| sign * units[i] * units[j])?;
        let Some((stiffness, mass)) = mean(&stiffness, share).zip(mean(&mass, share)) else { return Ok(None) };
        expansion.iter_mut().flatten().for_each(|(place, factor)| *factor *= units[*place]);
        let (finite, work) = (rows_in(&mass), entries.len() as f64);
        Ok(Pencil::new(stiffness, mass).ok().map(|pencil| Self { pencil, is_symmetric: true, finite, work, expansion }))
    }

    /// Any square pair. Rows are scaled alike, as they are at the eigenvalue `near`.
    pub fn general(size: usize, entries: &[Entry], expansion: Expansion, near: f64) -> Result<Self, Halt> {
        let mut largest = vec![f64::MIN_POSITIVE; size];
        entries.iter().for_each(|&(i, _, [k, m])| largest[i] = largest[i].max(k.abs() + (near * m).abs()));
        let [stiffness, mass] =
            gather(size, entries, |i, _| if largest[i] > f64::MIN_POSITIVE { largest[i].recip() } else { 1.0 })?;
        let (finite, work) = (rows_in(&mass), entries.len() as f64);
        Ok(Self { pencil: Pencil::general(stiffness, mass), is_symmetric: false, finite, work, expansion })
    }

    /// Each coefficient is one entry of an eigenvector.
    pub fn identity(size: usize) -> Expansion {
        (0..size).map(|k| vec![(k, 1.0)]).collect()
    }

    pub fn coefficients(&self, vector: &[f64]) -> Vec<f64> {
        self.expansion.iter().map(|terms| terms.iter().map(|&(place, factor)| factor * vector[place]).sum()).collect()
    }
}

fn gather(size: usize, entries: &[Entry], factor: impl Fn(usize, usize) -> f64) -> Result<[Matrix; 2], Halt> {
    let side = |side: usize| {
        let triplets =
            entries.iter().filter(|entry| entry.2[side] != 0.0).map(|&(i, j, both)| (i, j, factor(i, j) * both[side]));
        Matrix::sparse(size, triplets)
            .map_err(|_| Halt::Broken("a coefficient of the equations is not finite".to_owned()))
    };
    Ok([side(0)?, side(1)?])
}

fn rows_in(matrix: &Matrix) -> usize {
    (0..matrix.size()).filter(|&row| matrix.row(row).1.iter().any(|entry| *entry != 0.0)).count()
}

/// The mean of `matrix` and its transpose, if they are close.
fn mean(matrix: &Matrix, share: f64) -> Option<Matrix> {
    let root = |row| matrix.row(row).1.iter().fold(0.0, |most: f64, entry| most.max(entry.abs())).sqrt();
    let roots: Vec<f64> = (0..matrix.size()).map(root).collect();
    let is_close = |(i, j, entry): (usize, usize, f64)| (entry - matrix.get(j, i)).abs() <= share * roots[i] * roots[j];
    let halves = matrix.triplets().flat_map(|(i, j, entry)| [(i, j, 0.5 * entry), (j, i, 0.5 * entry)]);
    matrix.triplets().all(is_close).then(|| Matrix::sparse(matrix.size(), halves).ok()).flatten()
}

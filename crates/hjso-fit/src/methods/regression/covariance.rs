//! The covariance of the values, as a factor with the shape of an arrow.
//!
//! The error of the values is a linear function of independent standard normal numbers: some that all blocks share, and
//! some of each block's own. A quantity's coefficients on those are its *loadings*.

use std::sync::Arc;

use hjso_engine::Svd;
use nalgebra::DMatrix;

use super::arrow::Arrow;
use super::triangle::{Reducer, Triangle, add_scaled, dot};
use super::unknowns::Unknowns;

/// A quantity with a larger share of its gradient along directions that change nothing is not determined.
const MOST_LOST: f64 = 1e-3;
/// By this factor a lost direction must outweigh the error of a value for rounding not to be the cause.
const OUTWEIGHS: f64 = 30.0;

/// Directions in the space of the values, as the columns of matrices.
#[derive(Clone, Debug)]
pub(super) struct Directions {
    /// Those that move the shared values, with a row for each of them.
    pub shared: DMatrix<f64>,
    /// By block, with a row for each of its own values: how those follow the shared directions, and its own directions.
    pub followers: Vec<DMatrix<f64>>,
    pub own: Vec<DMatrix<f64>>,
}

#[derive(Clone, Debug)]
pub(super) struct Covariance {
    pub unknowns: Arc<Unknowns>,
    /// Each changes the residual by a length of 1, and all changes are orthogonal.
    pub sound: Directions,
    /// These change nothing. With each value in units of 1 / its norm, the part that each is named for has length 1.
    pub lost: Directions,
    /// By place: the length of its column, or 0 if it is held.
    pub norms: Vec<f64>,
    /// The least singular value that counts as sound, and whose own direction it is, if not a shared one.
    pub weakest: (f64, Option<usize>),
    /// The singular values up to this one are lost.
    least: f64,
}

/// A quantity's coefficients on some [`Directions`].
#[derive(Clone, Debug, Default)]
pub(super) struct Loadings {
    pub shared: Vec<f64>,
    /// Each a block, and the coefficients on its own directions.
    pub own: Vec<(usize, Vec<f64>)>,
}

impl Loadings {
    pub fn dot(&self, other: &Self) -> f64 {
        let matches =
            |(block, own): &(usize, Vec<f64>)| Some(dot(own, &other.own.iter().find(|part| part.0 == *block)?.1));
        dot(&self.shared, &other.shared) + self.own.iter().filter_map(matches).sum::<f64>()
    }

    pub fn variance(&self) -> f64 {
        dot(&self.shared, &self.shared) + self.own.iter().map(|(_, own)| dot(own, own)).sum::<f64>()
    }
}

/// The columns of `matrix`, also where it has no rows.
fn columns(matrix: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    (0..matrix.ncols()).map(|k| &matrix.as_slice()[k * matrix.nrows()..][..matrix.nrows()])
}

impl Directions {
    /// Of a quantity whose gradient is a sum over distinct blocks, each part by that block's columns.
    pub fn loadings<'g>(&self, gradient: impl IntoIterator<Item = (usize, &'g [f64])>) -> Loadings {
        let mut loadings = Loadings { shared: vec![0.0; self.shared.ncols()], own: Vec::new() };
        for (block, part) in gradient {
            let (own, shared) = part.split_at(self.own[block].nrows());
            let directions = columns(&self.shared).zip(columns(&self.followers[block]));
            for (sum, (direction, follower)) in loadings.shared.iter_mut().zip(directions) {
                *sum += dot(direction, shared) + dot(follower, own);
            }
            if self.own[block].ncols() > 0 {
                loadings.own.push((block, columns(&self.own[block]).map(|direction| dot(direction, own)).collect()));
            }
        }
        loadings
    }

    /// The sum of the directions with these coefficients, by place.
    pub fn combine(&self, unknowns: &Unknowns, loadings: &Loadings) -> Vec<f64> {
        let mut sum = vec![0.0; unknowns.len()];
        let mut add = |places: &[usize], directions: &DMatrix<f64>, weights: &[f64]| {
            let mut local = vec![0.0; places.len()];
            columns(directions).zip(weights).for_each(|(direction, &weight)| add_scaled(&mut local, weight, direction));
            places.iter().zip(local).for_each(|(&place, change)| sum[place] += change);
        };
        add(unknowns.shared_places(), &self.shared, &loadings.shared);
        for (block, followers) in self.followers.iter().enumerate() {
            add(unknowns.own_places(block), followers, &loadings.shared);
        }
        loadings.own.iter().for_each(|(block, own)| add(unknowns.own_places(*block), &self.own[*block], own));
        sum
    }

    /// Shared direction `k`, or that of a block's own, by place.
    pub fn one(&self, unknowns: &Unknowns, block: Option<usize>, k: usize) -> Vec<f64> {
        let unit = (0..=k).map(|other| f64::from(other == k)).collect();
        let loadings = match block {
            None => Loadings { shared: unit, own: Vec::new() },
            Some(block) => Loadings { shared: Vec::new(), own: vec![(block, unit)] },
        };
        self.combine(unknowns, &loadings)
    }
}

/// The singular vectors of some columns that were scaled to length one.
struct Split {
    /// The left ones that are sound, and the right ones over their singular values, in the values' own units.
    basis: DMatrix<f64>,
    sound: DMatrix<f64>,
    lost: DMatrix<f64>,
    least: f64,
}

/// Of the first columns of `triangle`, which are those of `places`.
fn split(triangle: &Triangle, places: &[usize], norms: &[f64], least: f64) -> Option<Split> {
    let (count, active): (usize, Vec<usize>) =
        (places.len(), (0..places.len()).filter(|&k| norms[places[k]] > 0.0).collect());
    let norm = |k: usize| norms[places[active[k]]];
    let svd = Svd::of(&DMatrix::from_fn(count, active.len(), |row, k| triangle.row(row)[active[k]] / norm(k)))?;
    let rank = svd.values.partition_point(|&value| value > least);
    let (mut sound, mut lost) = (DMatrix::zeros(count, rank), DMatrix::zeros(count, active.len() - rank));
    for (k, &row) in active.iter().enumerate() {
        (0..rank).for_each(|j| sound[(row, j)] = svd.v[(k, j)] / (svd.values[j] * norm(k)));
        (rank..active.len()).for_each(|j| lost[(row, j - rank)] = svd.v[(k, j)] / norm(k));
    }
    let least = svd.values[..rank].last().copied().unwrap_or(1.0);
    Some(Split { basis: svd.u.columns(0, rank).into_owned(), sound, lost, least })
}

impl Covariance {
    /// (JᵀJ)⁺ of the values that are not `held`, without the singular values below `least`.
    pub fn new(unknowns: &Arc<Unknowns>, arrow: &Arrow<'_>, held: &[bool], least: f64) -> Option<Self> {
        let norms: Vec<f64> =
            arrow.norms().into_iter().zip(held).map(|(norm, &held)| if held { 0.0 } else { norm }).collect();
        let (own, shared) = (unknowns.own, unknowns.shared_places());
        let mut rest = Reducer::new(Triangle::new(shared.len()), arrow.blocks.len() * unknowns.width());
        let mut blocks = Vec::new();
        for (block, triangle) in arrow.blocks.iter().enumerate() {
            let split = split(triangle, unknowns.own_places(block), &norms, least)?;
            let coupling = DMatrix::from_fn(own, shared.len(), |row, k| triangle.row(row)[own + k]);
            let imitated = split.basis.transpose() * &coupling;
            // What the block's own values cannot imitate tells of the shared ones.
            let left = (coupling - &split.basis * &imitated).transpose();
            columns(&left).for_each(|row| rest.push(row, 0.0));
            rest.push_all(&triangle.tail(own));
            blocks.push((-(&split.sound * imitated), split));
        }
        let all = split(&rest.finish(), shared, &norms, least)?;
        let own_least = blocks.iter().enumerate().map(|(block, (_, split))| (split.least, Some(block)));
        let weakest = own_least.fold((all.least, None), |a, b| if b.0 < a.0 { b } else { a });
        let directions = |shared: DMatrix<f64>, own: fn(&Split) -> &DMatrix<f64>| Directions {
            followers: blocks.iter().map(|(response, _)| response * &shared).collect(),
            own: blocks.iter().map(|(_, split)| own(split).clone()).collect(),
            shared,
        };
        let (sound, lost) = (directions(all.sound, |split| &split.sound), directions(all.lost, |split| &split.lost));
        Some(Self { unknowns: unknowns.clone(), sound, lost, norms, weakest, least })
    }

    /// The number of directions that the data determine.
    pub fn rank(&self) -> usize {
        self.sound.shared.ncols() + self.sound.own.iter().map(DMatrix::ncols).sum::<usize>()
    }

    /// The loadings of a quantity with this gradient, or `None` if the data do not determine it.
    pub fn loadings(&self, gradient: &[(usize, &[f64])]) -> Option<Loadings> {
        let lost = self.lost.loadings(gradient.iter().copied()).variance();
        if lost > 0.0 {
            let scaled = |&(block, part): &(usize, &[f64])| {
                let norms = self.unknowns.places[block].iter().map(|&place| self.norms[place]);
                part.iter()
                    .zip(norms)
                    .filter(|(_, norm)| *norm > 0.0)
                    .map(|(slope, norm)| (slope / norm).powi(2))
                    .sum::<f64>()
            };
            if lost > MOST_LOST.powi(2) * gradient.iter().map(scaled).sum::<f64>() {
                return None;
            }
        }
        Some(self.sound.loadings(gradient.iter().copied()))
    }

    /// Those of one value, which is this `column` of this `block`.
    pub fn of_value(&self, (block, column): (usize, usize)) -> Option<Loadings> {
        let unit: Vec<f64> = (0..self.unknowns.width()).map(|other| f64::from(other == column)).collect();
        // Beside a value that a constraint or a prior pins firmly, the share of another in a lost direction is tiny. It counts
        // if it would outweigh the rest of the error even with the largest singular value that is lost.
        let lost = self.lost.loadings([(block, &unit[..])]).variance();
        self.loadings(&[(block, &unit)]).filter(|sound| lost <= (OUTWEIGHS * self.least).powi(2) * sound.variance())
    }
}

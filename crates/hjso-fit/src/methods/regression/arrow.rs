//! Least squares in which each block sees columns of its own, and some that all share. Its cost is linear in the blocks.

use super::triangle::{Reducer, Triangle, merge};
use super::unknowns::Unknowns;

/// A factor for each block, on its own columns and then the shared ones. Vectors are by place.
pub(super) struct Arrow<'u> {
    pub unknowns: &'u Unknowns,
    pub blocks: Vec<Triangle>,
}

impl<'u> Arrow<'u> {
    /// From a factor for each experiment.
    pub fn new(unknowns: &'u Unknowns, experiments: Vec<Triangle>) -> Self {
        let blocks = if unknowns.own == 0 { vec![merge(unknowns.width(), experiments)] } else { experiments };
        Self { unknowns, blocks }
    }

    pub fn is_finite(&self) -> bool {
        self.blocks.iter().all(Triangle::is_finite)
    }

    fn sum(&self, by_column: impl Fn(&Triangle) -> Vec<f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.unknowns.len()];
        for (block, places) in self.blocks.iter().zip(&self.unknowns.places) {
            places.iter().zip(by_column(block)).for_each(|(&place, part)| sum[place] += part);
        }
        sum
    }

    pub fn gradient(&self) -> Vec<f64> {
        self.sum(Triangle::gradient)
    }

    /// The lengths of the Jacobian's columns.
    pub fn norms(&self) -> Vec<f64> {
        let squares =
            |block: &Triangle| (0..block.width).map(|k| block.rows().map(|row| row[k] * row[k]).sum()).collect();
        self.sum(squares).into_iter().map(f64::sqrt).collect()
    }

    /// By how much `step` lowers half the sum of squares.
    pub fn gain(&self, step: &[f64]) -> f64 {
        self.blocks.iter().enumerate().map(|(k, block)| block.gain(&self.unknowns.gather(k, step))).sum()
    }

    /// The step that minimises ‖r + J·step‖² + Σ damping·step², with the `pinned` changes as given.
    pub fn step(&self, damping: &[f64], pinned: &[Option<f64>]) -> Vec<f64> {
        let Unknowns { own, places, .. } = self.unknowns;
        let reduce = |block: Triangle, places: &[usize]| damped(block, places, damping, pinned);
        let blocks: Vec<Triangle> =
            (self.blocks.iter().zip(places)).map(|(block, places)| reduce(block.clone(), &places[..*own])).collect();
        let shared = self.unknowns.shared_places();
        let tail = reduce(merge(shared.len(), blocks.iter().map(|block| block.tail(*own))), shared);
        let (mut step, mut local) = (vec![0.0; damping.len()], vec![0.0; self.unknowns.width()]);
        tail.solve(shared.len(), &mut local[*own..]);
        for (change, &place) in local[*own..].iter_mut().zip(shared) {
            *change = pinned[place].unwrap_or(*change);
        }
        for (block, places) in blocks.iter().zip(places) {
            block.solve(*own, &mut local);
            places.iter().zip(&local).for_each(|(&place, &change)| step[place] = pinned[place].unwrap_or(change));
        }
        step
    }
}

/// `block` with its first columns, which are those of `places`, pinned or damped.
fn damped(mut block: Triangle, places: &[usize], damping: &[f64], pinned: &[Option<f64>]) -> Triangle {
    for (column, &place) in places.iter().enumerate() {
        pinned[place].into_iter().for_each(|change| block.pin(column, change));
    }
    let mut row = vec![0.0; block.width];
    let mut reducer = Reducer::new(block, places.len());
    for (column, &place) in places.iter().enumerate() {
        // An empty column would keep a row from the later ones, so it gets a row of its own.
        row[column] = if pinned[place].is_some() || damping[place] == 0.0 { 1.0 } else { damping[place].sqrt() };
        reducer.push(&row, 0.0);
        row[column] = 0.0;
    }
    reducer.finish()
}

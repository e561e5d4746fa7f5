//! Which entries the Jacobian has, and which its triangular factors will have.

use std::collections::BTreeSet;
use std::ops::Range;

/// The columns of each row of a sparse matrix. Its entries are numbered row by row, in the order given.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    pub fn new(rows: &[Vec<usize>]) -> Self {
        let mut pattern = Self { starts: vec![0], columns: Vec::new() };
        for row in rows {
            pattern.columns.extend(row.iter().map(|&column| column as u32));
            pattern.starts.push(pattern.columns.len());
        }
        pattern
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The columns of `row`, each with its entry of `values`.
    #[inline(always)]
    pub fn row<'a, T>(&'a self, row: usize, values: &'a [T]) -> impl Iterator<Item = (usize, &'a T)> {
        self.columns(row).zip(&values[self.range(row)])
    }

    #[inline(always)]
    pub fn columns(&self, row: usize) -> impl Iterator<Item = usize> {
        self.columns[self.range(row)].iter().map(|&column| column as usize)
    }
}

/// All that is known of a system before any number: it is worked out once, and shared by all solves.
///
/// The pivots are diagonal entries, in a fixed order that keeps the factors sparse. That does not depend on the units of
/// the states, as pivoting by size would. A poor pivot only costs a shorter step, on which the diagonal dominates.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(super) pattern: Pattern,
    /// The states in the order of their elimination.
    pub(super) order: Vec<usize>,
    /// For each state, the earlier ones in its row of the factors, in the order of their elimination.
    pub(super) lower: Pattern,
    /// For each state, the later ones in its row.
    pub(super) upper: Pattern,
    /// The products in one factorisation.
    pub(super) products: usize,
}

impl Layout {
    pub fn new(pattern: Pattern) -> Self {
        let Elimination { order, lower, upper } = eliminate(&pattern);
        let products = lower.iter().flatten().map(|&pivot| upper[pivot].len() + 1).sum();
        Self { pattern, order, lower: Pattern::new(&lower), upper: Pattern::new(&upper), products }
    }

    pub fn states(&self) -> usize {
        self.pattern.rows()
    }

    /// The entries of the factors. A stepper takes 64 bytes for each.
    pub fn fill(&self) -> usize {
        self.lower.entries() + self.upper.entries() + self.states()
    }
}

struct Elimination {
    order: Vec<usize>,
    lower: Vec<Vec<usize>>,
    upper: Vec<Vec<usize>>,
}

/// Markowitz's rule: the next pivot is the one that can cause the least fill.
fn eliminate(pattern: &Pattern) -> Elimination {
    let n = pattern.rows();
    let (mut rows, mut columns) = (vec![Vec::new(); n], vec![Vec::new(); n]);
    for (row, own) in rows.iter_mut().enumerate() {
        own.extend(pattern.columns(row).filter(|&column| column != row));
        own.sort_unstable();
        own.dedup();
        own.iter().for_each(|&column| columns[column].push(row));
    }
    let mut keys: Vec<_> = (0..n).map(|k| (rows[k].len() * columns[k].len(), k)).collect();
    let mut queue: BTreeSet<_> = keys.iter().copied().collect();
    let (mut order, mut lower, mut scratch) = (Vec::with_capacity(n), vec![Vec::new(); n], Vec::new());
    while let Some((cost, pivot)) = queue.pop_first() {
        order.push(pivot);
        let (right, below) = (std::mem::take(&mut rows[pivot]), std::mem::take(&mut columns[pivot]));
        below.iter().for_each(|&row| lower[row].push(pivot));
        if cost > 0 && cost == queue.len() * queue.len() {
            // All that is left is dense, and any order does.
            rows[pivot] = right;
            let rest: Vec<usize> = queue.iter().map(|key| key.1).collect();
            for (k, &state) in rest.iter().enumerate() {
                lower[state].extend(&rest[..k]);
                rows[state] = rest[k + 1..].to_vec();
            }
            order.extend(rest);
            break;
        }
        below.iter().for_each(|&row| unite(&mut rows[row], &right, [pivot, row], &mut scratch));
        right.iter().for_each(|&column| unite(&mut columns[column], &below, [pivot, column], &mut scratch));
        for &k in below.iter().chain(&right) {
            queue.remove(&keys[k]);
            keys[k] = (rows[k].len() * columns[k].len(), k);
            queue.insert(keys[k]);
        }
        rows[pivot] = right;
    }
    Elimination { order, lower, upper: rows }
}

/// Replaces the ascending `set` by its union with the ascending `other`, less `without`.
fn unite(set: &mut Vec<usize>, other: &[usize], without: [usize; 2], scratch: &mut Vec<usize>) {
    scratch.clear();
    let (mut a, mut b) = (0, 0);
    while a < set.len() || b < other.len() {
        let [x, y] = [set.get(a), other.get(b)].map(|next| next.copied().unwrap_or(usize::MAX));
        (a, b) = (a + usize::from(x <= y), b + usize::from(y <= x));
        if !without.contains(&x.min(y)) {
            scratch.push(x.min(y));
        }
    }
    set.clone_from(scratch);
}

//! The plan of a sparse QR factorisation: an order of the columns, and the dense fronts that eliminate them.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::colamd;

use super::compressed::Compressed;

/// The zeros that any front may carry, since a tiny front costs more in bookkeeping than in arithmetic.
const FREE_ZEROS: usize = 24;
/// The share of zeros that a larger front may carry for the sake of longer loops.
const ZERO_SHARE: f64 = 0.15;

/// Columns are counted in the order of elimination throughout.
pub(super) struct Plan {
    /// The matrix's column at each place, and the place of each column.
    pub order: Vec<usize>,
    pub places: Vec<usize>,
    pub fronts: Vec<Front>,
}

pub(super) struct Front {
    /// Ascending. It eliminates the first `pivots`, and hands a triangle on the others to its parent.
    pub columns: Vec<usize>,
    pub pivots: usize,
    /// By ascending first column, which makes the front a staircase.
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The first of the front's columns in which it has an entry.
    pub first: usize,
    pub source: Source,
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    Matrix(usize),
    /// The row that damps this column of the matrix.
    Damping(usize),
    Child {
        front: usize,
        row: usize,
    },
}

impl Front {
    /// The rows of its triangle.
    pub fn rank(&self) -> usize {
        self.rows.len().min(self.columns.len())
    }
}

impl Plan {
    /// For the matrix with these `rows`. `stacked` is its pattern by columns, each with a last entry for its damping.
    pub fn new(rows: &Compressed, stacked: &Compressed) -> Option<Self> {
        let (height, width) = (rows.starts.len() - 1, stacked.starts.len() - 1);
        let (mut order, mut places) = (vec![0; width], vec![0; width]);
        let pattern =
            SymbolicSparseColMatRef::new_checked(height + width, width, &stacked.starts, None, &stacked.columns);
        let mut memory =
            MemBuffer::try_new(colamd::order_scratch::<usize>(height + width, width, stacked.columns.len())).ok()?;
        colamd::order(&mut order, &mut places, pattern, Default::default(), MemStack::new(&mut memory)).ok()?;

        let columns_of = |row: usize| rows.columns[rows.starts[row]..rows.starts[row + 1]].iter().map(|&c| places[c]);
        let (mut starting, mut children) = (vec![Vec::new(); width], vec![Vec::<usize>::new(); width]);
        for row in 0..height {
            columns_of(row).min().into_iter().for_each(|first| starting[first].push(row));
        }
        // `holder` has the last front that took each column, and `counted` the last pivot that asked for it.
        let (mut fronts, mut holder, mut counted) =
            (Vec::<Front>::new(), vec![usize::MAX; width], vec![usize::MAX; width]);
        let (mut pivot, mut wanted) = (0, Vec::new());
        while pivot < width {
            let (id, mut zeros) = (fronts.len(), 0);
            let mut front = Front { columns: Vec::new(), pivots: 0, rows: Vec::new() };
            while pivot < width && (front.pivots == 0 || holder[pivot] == id) {
                let inherited =
                    children[pivot].iter().flat_map(|&child| &fronts[child].columns[fronts[child].pivots..]);
                let all =
                    starting[pivot].iter().flat_map(|&row| columns_of(row)).chain(inherited.copied()).chain([pivot]);
                wanted.clear();
                wanted.extend(all.filter(|&c| holder[c] != id && std::mem::replace(&mut counted[c], pivot) != pivot));
                zeros += wanted.len() * front.pivots;
                let entries = (front.pivots + 1) * (front.columns.len() + wanted.len());
                if zeros > FREE_ZEROS.max((ZERO_SHARE * entries as f64) as usize) {
                    wanted.iter().for_each(|&c| counted[c] = usize::MAX);
                    break;
                }
                wanted.iter().for_each(|&c| holder[c] = id);
                front.columns.extend(&wanted);
                let own = starting[pivot].iter().map(|&row| Source::Matrix(row)).chain([Source::Damping(order[pivot])]);
                front.rows.extend(own.map(|source| Row { first: pivot, source }));
                for &child in &children[pivot] {
                    let handed =
                        |row| Row { first: fronts[child].columns[row], source: Source::Child { front: child, row } };
                    front.rows.extend((fronts[child].pivots..fronts[child].rank()).map(handed));
                }
                (front.pivots, pivot) = (front.pivots + 1, pivot + 1);
            }
            front.columns.sort_unstable();
            front.rows.iter_mut().for_each(|row| row.first = front.columns.partition_point(|&c| c < row.first));
            front.rows.sort_by_key(|row| row.first);
            front.columns.get(front.pivots).into_iter().for_each(|&parent| children[parent].push(id));
            fronts.push(front);
        }
        Some(Self { order, places, fronts })
    }
}

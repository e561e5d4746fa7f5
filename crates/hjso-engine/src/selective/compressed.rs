//! Storage for sparse matrices.

/// A matrix by rows: where each starts, and its columns and entries.
pub(super) struct Compressed {
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
    pub entries: Vec<f64>,
}

impl Compressed {
    pub fn new() -> Self {
        Self { starts: vec![0], columns: Vec::new(), entries: Vec::new() }
    }

    pub fn push(&mut self, row: impl Iterator<Item = (usize, f64)>) {
        for (column, entry) in row {
            self.columns.push(column);
            self.entries.push(entry);
        }
        self.starts.push(self.columns.len());
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = (usize, f64)>> {
        self.starts.windows(2).map(|span| (span[0]..span[1]).map(|k| (self.columns[k], self.entries[k])))
    }
}

/// Sizes `buffer`, or returns `None` if the fill-in is more than memory holds.
pub(super) fn reserve<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Option<()> {
    buffer.clear();
    buffer.try_reserve_exact(len).ok()?;
    buffer.resize(len, T::default());
    Some(())
}

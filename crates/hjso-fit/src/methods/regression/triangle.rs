//! The triangular factor of rows of least squares, which takes in rows without keeping them.

/// Rows are folded in this many at a time, so that the inner loops are long and stay in cache.
const CHUNK: usize = 128;

/// R of the QR factorisation of [J | r]. Unlike JᵀJ it keeps what badly scaled columns say.
#[derive(Clone, Debug)]
pub(super) struct Triangle {
    /// The columns of J. The residual is one more.
    pub width: usize,
    /// `width` rows of `width` + 1 entries.
    entries: Vec<f64>,
}

impl Triangle {
    pub fn new(width: usize) -> Self {
        Self { width, entries: vec![0.0; width * (width + 1)] }
    }

    /// With the residual last.
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * (self.width + 1)..][..self.width + 1]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.width + 1)
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { width: self.width, entries: self.entries.iter().map(|entry| factor * entry).collect() }
    }

    /// The factor of what the columns from `first` on can do beyond those before.
    pub fn tail(&self, first: usize) -> Self {
        Self {
            width: self.width - first,
            entries: self.rows().skip(first).flat_map(|row| &row[first..]).copied().collect(),
        }
    }

    /// Jᵀr.
    pub fn gradient(&self) -> Vec<f64> {
        self.combine(|row| row[self.width])
    }

    /// JᵀJ·`step`.
    pub fn curvature(&self, step: &[f64]) -> Vec<f64> {
        self.combine(|row| dot(&row[..self.width], step))
    }

    fn combine(&self, weight: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.width];
        self.rows().for_each(|row| add_scaled(&mut sum, weight(row), row));
        sum
    }

    /// ‖J·step‖².
    pub fn effect(&self, step: &[f64]) -> f64 {
        self.rows().map(|row| dot(&row[..self.width], step).powi(2)).sum()
    }

    /// By how much `step` lowers ½‖r + J·step‖².
    pub fn gain(&self, step: &[f64]) -> f64 {
        let one = |row: &[f64]| {
            let change = dot(&row[..self.width], step);
            -change * (row[self.width] + 0.5 * change)
        };
        self.rows().map(one).sum()
    }

    /// Takes `column` out of J, as if it had changed by `change`.
    pub fn pin(&mut self, column: usize, change: f64) {
        for row in self.entries.chunks_exact_mut(self.width + 1).take(column + 1) {
            row[self.width] += change * std::mem::take(&mut row[column]);
        }
    }

    /// Fills the first `count` entries of `step` with their best values, given the rest.
    pub fn solve(&self, count: usize, step: &mut [f64]) {
        for k in (0..count).rev() {
            let row = self.row(k);
            let rest = row[self.width] + dot(&row[k + 1..self.width], &step[k + 1..]);
            step[k] = if row[k] == 0.0 { 0.0 } else { -rest / row[k] };
        }
    }

    /// Householder's reflections on this triangle stacked on `rows` more, which are given as columns `stride` apart.
    fn absorb(&mut self, columns: &mut [f64], stride: usize, rows: usize) {
        for (k, top) in self.entries.chunks_exact_mut(self.width + 1).enumerate() {
            let (own, later) = columns[k * stride..].split_at_mut(stride);
            let own = &own[..rows];
            let below = dot(own, own);
            if below == 0.0 {
                continue;
            }
            let diagonal = -(top[k] * top[k] + below).sqrt().copysign(top[k]);
            let head = top[k] - diagonal;
            for (entry, column) in top[k + 1..].iter_mut().zip(later.chunks_exact_mut(stride)) {
                let share = (*entry * head + dot(own, &column[..rows])) / diagonal;
                *entry += share;
                add_scaled(&mut column[..rows], share / head, own);
            }
            top[k] = diagonal;
        }
    }
}

/// A [`Triangle`] that is being added to.
pub(super) struct Reducer {
    triangle: Triangle,
    /// The rows that wait, as columns of `capacity` entries.
    columns: Vec<f64>,
    capacity: usize,
    waiting: usize,
}

impl Reducer {
    /// For about this many more `rows`.
    pub fn new(triangle: Triangle, rows: usize) -> Self {
        let capacity = rows.clamp(1, CHUNK);
        Self { columns: vec![0.0; capacity * (triangle.width + 1)], triangle, capacity, waiting: 0 }
    }

    pub fn push(&mut self, slopes: &[f64], residual: f64) {
        let slots = self.columns[self.waiting..].iter_mut().step_by(self.capacity);
        slots.zip(slopes.iter().chain([&residual])).for_each(|(slot, entry)| *slot = *entry);
        self.waiting += 1;
        if self.waiting == self.capacity {
            self.flush();
        }
    }

    pub fn push_all(&mut self, other: &Triangle) {
        other.rows().for_each(|row| self.push(&row[..other.width], row[other.width]));
    }

    fn flush(&mut self) {
        self.triangle.absorb(&mut self.columns, self.capacity, std::mem::take(&mut self.waiting));
    }

    pub fn finish(mut self) -> Triangle {
        self.flush();
        self.triangle
    }
}

/// The factor of the rows of all `parts`, in their order.
pub(super) fn merge(width: usize, parts: impl IntoIterator<Item = Triangle>) -> Triangle {
    let mut parts = parts.into_iter().peekable();
    let first = parts.next().unwrap_or_else(|| Triangle::new(width));
    if parts.peek().is_none() {
        return first;
    }
    let mut reducer = Reducer::new(first, width * parts.size_hint().0.max(1));
    parts.for_each(|part| reducer.push_all(&part));
    reducer.finish()
}

/// In four sums, which the compiler can keep in one register.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_far_points_keeps_its_digits() {
        // The normal equations have a condition of 1e20 here. More rows than a chunk holds.
        let mut reducer = Reducer::new(Triangle::new(2), 300);
        (0..300).for_each(|k| reducer.push(&[1.0, 1e12 + f64::from(k)], -(5.0 + 0.25 * f64::from(k))));
        let mut step = [0.0; 2];
        reducer.finish().solve(2, &mut step);
        assert!((step[1] - 0.25).abs() < 1e-5, "{step:?}"); // the condition of 1e10 times rounding
    }
}

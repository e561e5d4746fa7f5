//! Av = λv as a least-squares problem.

use hjso_engine::{Batch, Data, Frozen, Jacobian, Objective, Traits};

use crate::{Matrix, vector};

/// The residual (Av − λv)/‖v‖ of flat values that hold v and then λ.
///
/// Scaling v changes nothing, so a Jacobian by v would be singular. One last residual is therefore always 0, and its
/// row of the Jacobian keeps a step from moving the largest entry of v.
#[derive(Clone, Debug)]
pub struct Residual {
    matrix: Matrix,
    residual: Vec<f64>,
}

impl Residual {
    /// The problem of `matrix`.
    pub fn new(matrix: Matrix) -> Self {
        Self { residual: vec![0.0; matrix.size()], matrix }
    }

    /// A.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The residual as a function of λ alone.
    pub fn frozen(&self, values: &[f64]) -> Box<dyn Frozen> {
        Line::of(&self.matrix, values)
    }

    /// Sets `self.residual`, and returns v, λ and 1/‖v‖.
    fn evaluate<'v>(&mut self, values: &'v [f64]) -> (&'v [f64], f64, f64) {
        let (&lambda, v) = values.split_last().expect("a pair has an eigenvalue");
        assert_eq!(v.len(), self.matrix.size(), "the vector has another size than the matrix");
        let inverse = vector::norm(v).recip();
        self.matrix.multiply(v, &mut self.residual);
        self.residual.iter_mut().zip(v).for_each(|(r, v)| *r = (*r - lambda * v) * inverse);
        (v, lambda, inverse)
    }
}

impl Objective for Residual {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.evaluate(values);
        out.extend(self.residual.iter().chain(&[0.0]));
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        self.evaluate(values);
        0.5 * vector::dot(&self.residual, &self.residual)
    }

    fn gradient(&mut self, values: &[f64], _: Batch, out: &mut [f64]) -> f64 {
        let (v, lambda, inverse) = self.evaluate(values);
        let (r, (by_v, by_lambda)) = (&self.residual, out.split_at_mut(v.len()));
        let square = vector::dot(r, r);
        self.matrix.multiply_transposed(r, by_v);
        for ((g, r), v) in by_v.iter_mut().zip(r).zip(v) {
            *g = (*g - lambda * r - square * inverse * v) * inverse;
        }
        by_lambda[0] = -vector::dot(v, r) * inverse;
        0.5 * square
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        let (v, lambda, inverse) = self.evaluate(values);
        let (size, mut indices, mut entries) = (v.len(), Vec::new(), Vec::new());
        let (first, count) = (rows.columns()[0], rows.columns().len());
        if first == size {
            return rows.push_dense(&v.iter().map(|v| -v * inverse).chain([0.0]).collect::<Vec<_>>());
        }
        // The usual blocks, v with or without λ, are a run of a dense row.
        let is_run = self.matrix.is_dense() && rows.columns()[count - 1] == first + count - 1;
        let mut largest = lambda.abs() * inverse;
        for (row, r) in self.residual.iter().enumerate() {
            let (columns, stored) = self.matrix.row(row);
            entries.clear();
            entries.extend(stored.iter().map(|a| a * inverse));
            if let Ok(diagonal) = columns.binary_search(&row) {
                entries[diagonal] = (stored[diagonal] - lambda) * inverse;
            }
            largest = largest.max(vector::largest(&entries));
            entries.push(-v[row] * inverse);
            if self.matrix.is_dense() {
                // The derivative of 1/‖v‖. It vanishes at a solution, and would fill every row of a sparse matrix.
                vector::add(&mut entries, -r * inverse * inverse, v);
            }
            if is_run {
                rows.push_dense(&entries[first..][..count]);
            } else {
                indices.clear();
                indices.extend(columns.iter().chain(&[size]));
                rows.push_sparse(&indices, &entries);
            }
        }
        rows.push_sparse(&[vector::peak(v)], &[largest]);
    }

    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        (interest == [self.matrix.size()]).then(|| Line::of(&self.matrix, values))
    }

    fn project(&mut self, values: &mut [f64]) {
        let v = &mut values[..self.matrix.size()];
        vector::scale(v, vector::norm(v).recip());
    }

    fn traits(&self) -> Traits {
        let traits = Traits::new().projected().exact_jacobian();
        if self.matrix.is_dense() { traits } else { traits.sparse() }
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(Vec::new())
    }

    fn output_layer(&self) -> Option<Vec<usize>> {
        Some(Vec::new())
    }
}

/// The residual with v frozen: `image − λ·vector`, whose least-squares λ is the Rayleigh quotient.
struct Line {
    image: Vec<f64>,
    vector: Vec<f64>,
}

impl Line {
    fn of(matrix: &Matrix, values: &[f64]) -> Box<dyn Frozen> {
        let mut vector = values[..matrix.size()].to_vec();
        let length = vector::norm(&vector);
        vector::scale(&mut vector, length.recip());
        Box::new(Self { image: matrix.product(&vector), vector })
    }
}

impl Frozen for Line {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        out.extend(self.image.iter().zip(&self.vector).map(|(image, v)| image - interest[0] * v));
    }

    fn jacobian(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        out.iter_mut().zip(&self.vector).for_each(|(out, v)| *out = -v);
        true
    }
}

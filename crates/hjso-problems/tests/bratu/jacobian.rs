use burn::tensor::FloatDType::F64;
use hjso::{Jacobian, Layout, Objective, Traits};
use hjso_problems::pinn::Pinn;
use hjso_problems::pinn::bratu::Bratu;

use crate::{assert_close, device, disturbed, gradient, residuals};

/// Has the Jacobian of a PINN and fixed weights as its residual, so that its default gradient is Jᵀ·weights.
struct Weighted<'a>(&'a mut Pinn, &'a [f64]);

impl Objective for Weighted<'_> {
    fn residuals(&mut self, _: &[f64], out: &mut Vec<f64>) {
        out.extend(self.1);
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        self.0.jacobian(values, rows);
    }

    fn traits(&self) -> Traits {
        Traits::new().exact_jacobian()
    }
}

fn unit(len: usize, index: usize) -> Vec<f64> {
    (0..len).map(|k| f64::from(k == index)).collect()
}

fn jacobian(pinn: &mut Pinn, values: &[f64]) -> Vec<Vec<f64>> {
    let len = residuals(pinn, values).len();
    (0..len).map(|row| gradient(&mut Weighted(pinn, &unit(len, row)), values).1).collect()
}

#[test]
fn every_column_matches_central_differences() {
    let mut pinn = Bratu::paper().objective().unwrap();
    let values = disturbed(pinn.start(3));
    let rows = jacobian(&mut pinn, &values);
    for column in 0..values.len() {
        let [above, below] = [1e-5, -1e-5].map(|step| {
            let mut moved = values.clone();
            moved[column] += step;
            residuals(&mut pinn, &moved)
        });
        for (index, row) in rows.iter().enumerate() {
            let expected = (above[index] - below[index]) / 2e-5;
            // Entries are of order one, and the differences are off by the step squared.
            assert!((row[column] - expected).abs() < 1e-8, "row {index}, column {column}");
        }
    }
}

#[test]
fn every_row_matches_autodiff_on_plain_tensors() {
    // More points than a tile, and widths that fill no vector.
    let bratu = Bratu::paper().data_points(7).collocation_points(131).hidden(&[11, 3]);
    let model = bratu.model(0, F64, &device()).unwrap();
    let values = disturbed(Layout::values(&model));
    let mut plain = hjso::autodiff(&model, bratu.problem(F64, &device()).unwrap());
    let rows = jacobian(&mut bratu.objective().unwrap(), &values);
    assert_eq!(rows.len(), 138);
    for (index, row) in rows.iter().enumerate() {
        let mut expected = vec![0.0; values.len()];
        assert!(plain.pullback(&values, &unit(rows.len(), index), &mut expected));
        // Rounding alone.
        assert_close(row, &expected, 1e-12);
    }
}

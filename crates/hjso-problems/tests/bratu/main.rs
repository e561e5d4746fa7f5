//! The inverse Bratu problem, and PINNs on plain tensor operations against the fused path.

mod allocations;
mod jacobian;
mod own_equation;
mod paper;
mod tensors;

use burn::tensor::{Device, FloatDType};
use hjso::{Backend, Batch, Objective};

fn device() -> Device {
    Backend::default().device(FloatDType::F64).unwrap()
}

/// Off the start, where zero biases, POIs and coefficients would hide terms.
fn disturbed(values: Vec<f64>) -> Vec<f64> {
    values.into_iter().zip(1..).map(|(value, index)| value + 0.2 * f64::from(index).sin()).collect()
}

fn residuals(objective: &mut impl Objective, values: &[f64]) -> Vec<f64> {
    let mut out = Vec::new();
    objective.residuals(values, &mut out);
    out
}

fn gradient(objective: &mut impl Objective, values: &[f64]) -> (f64, Vec<f64>) {
    let mut out = vec![f64::NAN; values.len()];
    (objective.gradient(values, Batch::new(0, 0), &mut out), out)
}

/// `tolerance` is relative to the largest expected entry.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |scale, value| value.abs().max(scale));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "entry {index} is {found}, not {expected}");
    }
}

//! Jets against closed forms, and the fused kernel against plain tensor operations.

mod closed_forms;
mod fused;
mod refusals;

use burn::tensor::{DType, Device, Tensor, TensorData};

/// The CPU backends that are compiled in, with autodiff.
#[allow(deprecated, reason = "ndarray is supported beside flex")]
fn devices() -> Vec<Device> {
    vec![
        #[cfg(feature = "ndarray")]
        Device::ndarray().autodiff(),
        #[cfg(feature = "flex")]
        Device::flex().autodiff(),
    ]
}

fn matrix(values: &[f64], columns: usize, device: &Device) -> Tensor<2> {
    Tensor::from_data(TensorData::new(values.to_vec(), [values.len() / columns, columns]), (device, DType::F64))
}

fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f64> {
    tensor.into_data().iter().collect()
}

/// The largest difference, relative to the largest expected entry or to 1, must be within `tolerance`.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(1.0, |scale, value| value.abs().max(scale));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "entry {index} is {found}, not {expected}");
    }
}

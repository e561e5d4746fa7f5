//! The one way for numbers between a device and the host, so that they can be counted.

use std::cell::Cell;

use burn::tensor::{DType, Tensor, TensorData};
use hjso_engine::Array;

thread_local! {
    static CROSSED: Cell<u64> = const { Cell::new(0) };
}

/// The numbers that this crate has moved to or from a device on this thread.
pub fn transferred() -> u64 {
    CROSSED.get()
}

fn read<const D: usize>(tensor: Tensor<D>) -> TensorData {
    CROSSED.set(CROSSED.get() + tensor.shape().num_elements() as u64);
    if matches!(tensor.dtype(), DType::QFloat(_)) { tensor.dequantize().into_data() } else { tensor.into_data() }
}

/// The entries of `tensor`, in row-major order.
pub(crate) fn entries<const D: usize>(tensor: Tensor<D>) -> Vec<f64> {
    if tensor.shape().num_elements() == 0 {
        return Vec::new();
    }
    read(tensor).try_into_vec_as().expect("every dtype that is not quantized converts to f64")
}

/// The same in the tensor's own precision.
pub(crate) fn array<const D: usize>(tensor: Tensor<D>) -> Array {
    if tensor.dtype() == DType::F64 || tensor.shape().num_elements() == 0 {
        return Array::Double(entries(tensor));
    }
    Array::Single(read(tensor).try_into_vec_as().expect("every dtype that is not quantized converts to f32"))
}

/// `values` as a tensor with the shape, dtype and device of `like`, without autodiff.
pub(crate) fn tensor<const D: usize>(values: Vec<f64>, like: &Tensor<D>) -> Tensor<D> {
    CROSSED.set(CROSSED.get() + values.len() as u64);
    Tensor::from_data(TensorData::new(values, like.shape()), (&like.device().without_autodiff(), like.dtype()))
}

/// `new` in the place of `old`: with its autodiff, its strategy for that, and its need of a gradient.
pub(crate) fn in_place_of<const D: usize>(new: Tensor<D>, old: &Tensor<D>) -> Tensor<D> {
    match old.gradient_checkpointing_strategy() {
        Some(strategy) => {
            new.autodiff().with_gradient_checkpointing_strategy(strategy).set_require_grad(old.is_require_grad())
        }
        None => new,
    }
}

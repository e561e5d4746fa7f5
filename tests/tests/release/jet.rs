//! `hjso_jet`.

use burn::module::Module;
use burn::module::ModuleDisplay;
use burn::module::ModuleDisplayDefault;
use burn::nn::Linear;
use burn::tensor::Device;
use burn::tensor::FloatDType;
use burn::tensor::Tensor;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::Add;
use std::ops::Div;
use std::ops::Mul;
use std::ops::Neg;
use std::ops::Range;
use std::ops::Sub;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use ::hjso_jet as api;

mod activation {
    use super::*;

    fn variants(this: api::Activation) -> api::Activation {
        match this {
            api::Activation::Tanh => api::Activation::Tanh,
            api::Activation::Sin => api::Activation::Sin,
            other => other,
        }
    }
    fn traits(
        this: api::Activation,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq + Hash
    {
        this
    }
}

mod architecture {
    use super::*;

    fn new(widths: &[usize], activation: api::Activation) -> Result<api::Architecture, api::Error> {
        api::Architecture::new(widths, activation)
    }
    fn widths(this: &api::Architecture) -> &[usize] {
        api::Architecture::widths(this)
    }
    fn inputs(this: &api::Architecture) -> usize {
        api::Architecture::inputs(this)
    }
    fn outputs(this: &api::Architecture) -> usize {
        api::Architecture::outputs(this)
    }
    fn activation(this: &api::Architecture) -> api::Activation {
        api::Architecture::activation(this)
    }
    fn parameters(this: &api::Architecture) -> usize {
        api::Architecture::parameters(this)
    }
    fn output_layer(this: &api::Architecture) -> Range<usize> {
        api::Architecture::output_layer(this)
    }
    fn glorot(this: &api::Architecture, seed: u64) -> Vec<f64> {
        api::Architecture::glorot(this, seed)
    }
    fn init(this: &api::Architecture, seed: u64, dtype: FloatDType, device: &Device) -> api::Mlp {
        api::Architecture::init(this, seed, dtype, device)
    }
    fn load(this: &api::Architecture, weights: &[f64], dtype: FloatDType, device: &Device) -> api::Mlp {
        api::Architecture::load(this, weights, dtype, device)
    }
    fn traits(
        this: api::Architecture,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash {
        this
    }
}

mod derivatives {
    use super::*;

    fn new(wanted: impl IntoIterator<Item = api::Order>) -> Result<api::Derivatives, api::Error> {
        api::Derivatives::new(wanted)
    }
    fn value() -> api::Derivatives {
        api::Derivatives::value()
    }
    fn channels(this: &api::Derivatives) -> usize {
        api::Derivatives::channels(this)
    }
    fn orders(this: &api::Derivatives) -> &[api::Order] {
        api::Derivatives::orders(this)
    }
    fn channel(this: &api::Derivatives, order: api::Order) -> Option<usize> {
        api::Derivatives::channel(this, order)
    }
    fn traits(
        this: api::Derivatives,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash {
        this
    }
}

const _: usize = api::MAX_INPUTS;

const _: usize = api::MAX_ORDER;

fn order(this: api::Order) -> [u8; 4] {
    this
}

mod error {
    use super::*;

    fn variants(this: api::Error) -> api::Error {
        match this {
            api::Error::OrderTooHigh(f0) => {
                let _: api::Order = f0;
                api::Error::OrderTooHigh(f0)
            }
            api::Error::Widths(f0) => {
                let _: Vec<usize> = f0;
                api::Error::Widths(f0)
            }
            api::Error::TooLarge(f0) => {
                let _: Vec<usize> = f0;
                api::Error::TooLarge(f0)
            }
            other => other,
        }
    }
    fn traits(
        this: api::Error,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display
    {
        this
    }
}

mod jet {
    use super::*;

    fn variables(points: Tensor<2>, derivatives: &api::Derivatives) -> api::Jet {
        api::Jet::variables(points, derivatives)
    }
    fn constant(value: Tensor<2>, derivatives: &api::Derivatives) -> api::Jet {
        api::Jet::constant(value, derivatives)
    }
    fn from_channels(channels: Vec<Tensor<2>>, derivatives: &api::Derivatives) -> api::Jet {
        api::Jet::from_channels(channels, derivatives)
    }
    fn derivatives(this: &api::Jet) -> &api::Derivatives {
        api::Jet::derivatives(this)
    }
    fn value(this: &api::Jet) -> Tensor<2> {
        api::Jet::value(this)
    }
    fn get(this: &api::Jet, order: api::Order) -> Option<Tensor<2>> {
        api::Jet::get(this, order)
    }
    fn column(this: &api::Jet, index: usize) -> api::Jet {
        api::Jet::column(this, index)
    }
    fn cat(jets: &[api::Jet]) -> api::Jet {
        api::Jet::cat(jets)
    }
    fn linear(this: api::Jet, layer: &Linear) -> api::Jet {
        api::Jet::linear(this, layer)
    }
    fn compose(this: api::Jet, derivative: impl FnMut(usize) -> Tensor<2>) -> api::Jet {
        api::Jet::compose(this, derivative)
    }
    fn tanh(this: api::Jet) -> api::Jet {
        api::Jet::tanh(this)
    }
    fn sin(this: api::Jet) -> api::Jet {
        api::Jet::sin(this)
    }
    fn cos(this: api::Jet) -> api::Jet {
        api::Jet::cos(this)
    }
    fn exp(this: api::Jet) -> api::Jet {
        api::Jet::exp(this)
    }
    fn log(this: api::Jet) -> api::Jet {
        api::Jet::log(this)
    }
    fn powf(this: api::Jet, exponent: f64) -> api::Jet {
        api::Jet::powf(this, exponent)
    }
    fn traits(this: api::Jet) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
    fn traits_2(this: api::Jet) -> impl Add<Output = api::Jet> {
        this
    }
    fn traits_3(this: api::Jet) -> impl Mul<Output = api::Jet> {
        this
    }
    fn traits_4(this: api::Jet) -> impl Neg<Output = api::Jet> {
        this
    }
    fn traits_5(this: api::Jet) -> impl Add<f64, Output = api::Jet> {
        this
    }
    fn traits_6(this: api::Jet) -> impl Sub<Output = api::Jet> {
        this
    }
    fn traits_7(this: api::Jet) -> impl Sub<f64, Output = api::Jet> {
        this
    }
    fn traits_8(this: api::Jet) -> impl Mul<f64, Output = api::Jet> {
        this
    }
    fn traits_9(this: api::Jet) -> impl Div<Output = api::Jet> {
        this
    }
    fn traits_10(this: api::Jet) -> impl Div<f64, Output = api::Jet> {
        this
    }
    fn traits_11(this: f64) -> impl Add<api::Jet, Output = api::Jet> {
        this
    }
    fn traits_12(this: f64) -> impl Sub<api::Jet, Output = api::Jet> {
        this
    }
    fn traits_13(this: f64) -> impl Mul<api::Jet, Output = api::Jet> {
        this
    }
    fn traits_14(this: f64) -> impl Div<api::Jet, Output = api::Jet> {
        this
    }
}

mod kernel {
    use super::*;

    fn default_parameter(this: api::Kernel) -> api::Kernel<f64> {
        this
    }
    fn new<T: api::Real>(architecture: &api::Architecture, derivatives: &api::Derivatives) -> api::Kernel<T> {
        <api::Kernel<T>>::new(architecture, derivatives)
    }
    fn tile<T: api::Real>(this: &api::Kernel<T>) -> usize {
        <api::Kernel<T>>::tile(this)
    }
    fn forward<T: api::Real>(this: &mut api::Kernel<T>, weights: &[T], points: &[T], out: &mut [T]) {
        <api::Kernel<T>>::forward(this, weights, points, out)
    }
    fn backward<T: api::Real>(this: &mut api::Kernel<T>, weights: &[T], cotangents: &[T], gradient: &mut [T]) {
        <api::Kernel<T>>::backward(this, weights, cotangents, gradient)
    }
    fn jacobian<T: api::Real>(
        this: &mut api::Kernel<T>,
        weights: &[T],
        cotangents: &[T],
        rows: &mut [T],
        stride: usize,
    ) {
        <api::Kernel<T>>::jacobian(this, weights, cotangents, rows, stride)
    }
    fn output_jacobian<T: api::Real>(this: &mut api::Kernel<T>, cotangents: &[T], rows: &mut [T], stride: usize) {
        <api::Kernel<T>>::output_jacobian(this, cotangents, rows, stride)
    }
    fn traits<T>(this: api::Kernel<T>) -> impl Send
    where
        T: Send,
    {
        this
    }
    fn traits_2<T>(this: api::Kernel<T>) -> impl Sync
    where
        T: Sync,
    {
        this
    }
    fn traits_3<T>(this: api::Kernel<T>) -> impl Unpin
    where
        T: Unpin,
    {
        this
    }
    fn traits_4<T>(this: api::Kernel<T>) -> impl UnwindSafe
    where
        T: UnwindSafe,
    {
        this
    }
    fn traits_5<T>(this: api::Kernel<T>) -> impl RefUnwindSafe
    where
        T: RefUnwindSafe,
    {
        this
    }
    fn traits_6<T: Clone>(this: api::Kernel<T>) -> impl Clone {
        this
    }
    fn traits_7<T>(this: api::Kernel<T>) -> impl Debug {
        this
    }
}

mod real {
    use super::*;

    fn traits(this: f32) -> impl api::Real {
        this
    }
    fn traits_2(this: f64) -> impl api::Real {
        this
    }
}

mod mlp {
    use super::*;

    fn layers(this: &api::Mlp) -> &[Linear] {
        api::Mlp::layers(this)
    }
    fn architecture(this: &api::Mlp) -> api::Architecture {
        api::Mlp::architecture(this)
    }
    fn forward(this: &api::Mlp, points: Tensor<2>) -> Tensor<2> {
        api::Mlp::forward(this, points)
    }
    fn jet(this: &api::Mlp, points: Tensor<2>, derivatives: &api::Derivatives) -> api::Jet {
        api::Mlp::jet(this, points, derivatives)
    }
    fn push(this: &api::Mlp, input: api::Jet) -> api::Jet {
        api::Mlp::push(this, input)
    }
    fn traits(
        this: api::Mlp,
    ) -> impl Send + Sync + Unpin + Module + Display + ModuleDisplayDefault + Clone + ModuleDisplay + Debug {
        this
    }
}

//! Expressions on tensors, against their scalar values and derivatives.

use burn::tensor::{DType, Device, Tensor, TensorData};
use hjso_problems::expr::{Expr, Function, OnTensors};

#[test]
fn tensors_give_the_same_values_and_gradients() {
    let device = Device::default().autodiff();
    let tensor = |values: &[f64]| {
        Tensor::<1>::from_data(TensorData::new(values.to_vec(), [values.len()]), (&device, DType::F64)).require_grad()
    };
    let values = |tensor: Tensor<1>| tensor.into_data().iter::<f64>().collect::<Vec<_>>();
    let (x, y) = ([0.21, 0.43, 0.58, 0.77, 0.94], [1.13, 0.29, 0.86, 0.35, 0.62]);
    let operations = [
        "x*y - p/x + 3",
        "atan2(x, y - 0.5)",
        "if(x > 0.5 and y != 0 or p > 1, y*sqrt(x - 0.5)/log(x - 0.43), x^2)",
        "x^p + p^y + y^2.5 + 2^x",
        "(x - 2)^3*(y - 2)^-2 + (x - 2)^18/1000",
        "abs(x - 2) + min(x, y, 5) + max(-p, x*y) + max(0, -x)",
    ];
    let functions = Function::ALL.iter().map(|function| format!("{}(x*p)*y", function.name()));
    for text in functions.chain(operations.map(str::to_owned)) {
        let expr = Expr::parse(&text, &["x", "y", "p"]).unwrap();
        for function in [expr.derivative(0), expr] {
            let inputs = [tensor(&x), tensor(&y), tensor(&[0.7])];
            let result = function.tensor(|input| inputs[input].clone(), &inputs[0]);
            // The slope of a step reads no input, and Burn differentiates only what does.
            let tracked = result.clone() + inputs[0].clone() * 0.0;
            let gradient = inputs[0].grad(&tracked.sum().backward()).map_or(vec![0.0; 5], values);
            let exact = [function.clone(), function.derivative(0)];
            let expected = exact.iter().flat_map(|exact| (0..5).map(|k| exact.value(&[x[k], y[k], 0.7])));
            for (got, expected) in values(result).into_iter().chain(gradient).zip(expected) {
                // Both are exact but for rounding.
                assert!((got - expected).abs() <= 1e-12 * (1.0 + expected.abs()), "{text}: {got}, not {expected}");
            }
        }
    }
}

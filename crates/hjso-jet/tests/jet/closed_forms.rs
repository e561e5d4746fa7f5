use std::f64::consts::FRAC_PI_2;

use burn::tensor::FloatDType;
use hjso_jet::{Activation, Architecture, Derivatives, Jet, Order};

use crate::{assert_close, devices, matrix, values};

/// A few dozen roundings.
const ROUNDING: f64 = 1e-13;

fn all_orders(inputs: u32) -> Derivatives {
    let orders =
        (0..5u32.pow(inputs)).map(|code| std::array::from_fn(|input| (code / 5u32.pow(input as u32) % 5) as u8));
    Derivatives::new(orders.filter(|order: &Order| order.iter().sum::<u8>() <= 4)).unwrap()
}

/// In hyperbolic functions, so as to share no formula with the jets.
fn tanh_derivative(k: u8, z: f64) -> f64 {
    let (s, c) = (z.sinh(), z.cosh());
    let numerator = [s, 1.0, -2.0 * s, 4.0 * s * s - 2.0, 16.0 * s - 8.0 * s.powi(3)];
    numerator[usize::from(k)] / c.powi(i32::from(k) + 1)
}

fn sin_derivative(k: u8, z: f64) -> f64 {
    (z + f64::from(k) * FRAC_PI_2).sin()
}

#[test]
fn only_the_derivatives_needed_are_carried() {
    let derivatives = Derivatives::new([[2, 0, 0, 0], [0, 1, 0, 0]]).unwrap();
    assert_eq!(derivatives.orders(), [[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [2, 0, 0, 0]]);
    assert_eq!(derivatives.channel([1, 1, 0, 0]), None);
    assert_eq!(Derivatives::new([]).unwrap(), Derivatives::value());
    assert_eq!(all_orders(4).channels(), 70);
}

#[test]
fn one_unit_has_all_seventy_derivatives_of_its_activation() {
    // u = 1.5·σ(w·x + 0.2) − 0.4
    let (w, x) = ([0.7, -1.3, 0.4, 2.1], [0.3, 0.1, -0.8, 0.25]);
    let z = w.iter().zip(x).map(|(w, x)| w * x).sum::<f64>() + 0.2;
    let derivatives = all_orders(4);
    let cases = [(Activation::Tanh, tanh_derivative as fn(u8, f64) -> f64), (Activation::Sin, sin_derivative)];
    for device in devices() {
        for (activation, derivative) in cases {
            let weights = [&w[..], &[0.2, 1.5, -0.4]].concat();
            let network = Architecture::new(&[4, 1, 1], activation).unwrap().load(&weights, FloatDType::F64, &device);
            let points = matrix(&x, 4, &device);
            for jet in [network.jet(points.clone(), &derivatives), network.push(Jet::variables(points, &derivatives))] {
                for &order in derivatives.orders() {
                    let chain: f64 = w.iter().zip(order).map(|(w, count)| w.powi(count.into())).product();
                    let total = order.iter().sum();
                    let expected = 1.5 * chain * derivative(total, z) - if total == 0 { 0.4 } else { 0.0 };
                    assert_close(&values(jet.get(order).unwrap()), &[expected], ROUNDING);
                }
            }
        }
    }
}

#[test]
fn a_product_has_its_mixed_derivatives() {
    let (derivatives, (a, b)) = (all_orders(2), (0.4, -0.9));
    let variables = Jet::variables(matrix(&[a, b], 2, &devices()[0]), &derivatives);
    let jet = (2.0 * variables.column(0)).exp() * variables.column(1).cos() / 4.0;
    for &order in derivatives.orders() {
        let expected = 2f64.powi(order[0].into()) * (2.0 * a).exp() * sin_derivative(order[1] + 1, b) / 4.0;
        assert_close(&values(jet.get(order).unwrap()), &[expected], ROUNDING);
    }
}

#[test]
fn identities_between_functions_hold_for_every_derivative() {
    let derivatives = all_orders(2);
    let variables = Jet::variables(matrix(&[0.0, 0.6, 0.7, -0.3], 2, &devices()[0]), &derivatives);
    let (x, y) = (variables.column(0), variables.column(1));
    let z = x.clone() * y.clone().sin() + y.clone() * y.clone() + 0.5;
    let identities = [
        (z.clone().tanh(), 1.0 - 2.0 / ((z.clone() * 2.0).exp() + 1.0)),
        (z.clone().log().exp(), z.clone()),
        (z.clone().powf(1.5), z.clone() * z.clone() / z.clone().powf(0.5)),
        (x.clone().powf(2.0), x.clone() * x.clone()),
        (Jet::cat(&[x.clone(), y.clone()]), variables.clone()),
        (variables + z.clone(), Jet::cat(&[x + z.clone(), y + z])),
    ];
    for (left, right) in identities {
        for &order in derivatives.orders() {
            // Fourth derivatives of these quotients cancel about two digits.
            assert_close(&values(left.get(order).unwrap()), &values(right.get(order).unwrap()), 100.0 * ROUNDING);
        }
    }
}

#[test]
fn points_that_need_a_gradient_get_the_first_derivative() {
    let device = &devices()[0];
    let network = Architecture::new(&[1, 6, 6, 1], Activation::Tanh).unwrap().init(3, FloatDType::F64, device);
    let points = matrix(&[0.1, 0.5, -0.7], 1, device);
    let first = network.jet(points.clone(), &all_orders(1)).get([1, 0, 0, 0]).unwrap();
    let points = points.require_grad();
    let gradients = network.forward(points.clone()).sum().backward();
    assert_close(&values(points.grad(&gradients).unwrap()), &values(first), ROUNDING);
}

#[test]
fn glorot_weights_are_seeded_and_uniform_with_zero_biases() {
    let architecture = Architecture::new(&[100, 50], Activation::Tanh).unwrap();
    let weights = architecture.glorot(1);
    assert_eq!(weights, architecture.glorot(1));
    assert_ne!(weights, architecture.glorot(2));
    let (matrix, biases) = weights.split_at(5000);
    assert!(biases.iter().all(|&bias| bias == 0.0) && matrix.iter().all(|weight| weight.abs() <= 0.2));
    // The mean square of 5,000 uniform draws has a relative standard error of 1.3%.
    let variance = matrix.iter().map(|weight| weight * weight).sum::<f64>() / 5000.0;
    assert!((variance / (2.0 / 150.0) - 1.0).abs() < 0.05);
}

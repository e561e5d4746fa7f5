use hjso_jet::{Activation, Architecture, Derivatives, Error, Kernel};

fn kernel(order: [u8; 4]) -> Kernel {
    Kernel::new(&Architecture::new(&[1, 2, 1], Activation::Tanh).unwrap(), &Derivatives::new([order]).unwrap())
}

#[test]
fn orders_above_four_are_refused() {
    for order in [[5, 0, 0, 0], [2, 1, 1, 1], [255; 4]] {
        assert_eq!(Derivatives::new([order]), Err(Error::OrderTooHigh(order)));
    }
}

#[test]
fn widths_that_are_no_network_are_refused() {
    for widths in [&[][..], &[3], &[2, 0, 1]] {
        assert_eq!(Architecture::new(widths, Activation::Tanh), Err(Error::Widths(widths.to_vec())));
    }
    assert!(matches!(Architecture::new(&[usize::MAX, 2], Activation::Tanh), Err(Error::TooLarge(_))));
}

#[test]
#[should_panic(expected = "a derivative by input 2 was asked for, but there are only 1 inputs")]
fn a_derivative_by_a_missing_input_is_named() {
    kernel([0, 1, 0, 0]);
}

#[test]
#[should_panic(expected = "must match the last `forward`")]
fn a_backward_pass_needs_its_forward_pass() {
    kernel([0; 4]).backward(&[0.0; 7], &[1.0], &mut [0.0; 7]);
}

#[test]
fn no_points_add_nothing() {
    let (mut kernel, mut gradient) = (kernel([1, 0, 0, 0]), [2.0; 7]);
    kernel.forward(&[1.0; 7], &[], &mut []);
    kernel.backward(&[1.0; 7], &[], &mut gradient);
    kernel.jacobian(&[1.0; 7], &[], &mut [], 7);
    assert_eq!(gradient, [2.0; 7]);
}

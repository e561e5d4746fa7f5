//! Truncated Taylor series of tensors, from plain operations.

use std::ops::{Add, Div, Mul, Neg, Sub};

use burn::nn::Linear;
use burn::tensor::{Tensor, TensorData};
use hjso_kernel::{Derivatives, MAX_ORDER, Order};

/// An `[n, width]` tensor that is a function of n points, with its derivatives by the points' coordinates.
///
/// Jets have `+`, `-`, `*` and `/` with each other and with numbers. A width of 1 broadcasts. Combining jets of
/// different [`Derivatives`] panics. For example, this makes a network vanish at both ends of `[0, 1]`:
///
/// ```text
/// let x = Jet::variables(points.clone(), &derivatives);
/// let u = x.clone() * (1.0 - x) * network.jet(points, &derivatives);
/// ```
#[derive(Clone, Debug)]
pub struct Jet {
    derivatives: Derivatives,
    /// All of one shape. `None` is known to be zero and costs no operations; the value is never `None`.
    channels: Channels,
}

type Channels = Vec<Option<Tensor<2>>>;

impl Jet {
    /// The coordinates themselves: column i of `points` has derivative 1 by input i.
    ///
    /// # Panics
    /// If a derivative is by an input for which `points` has no column.
    pub fn variables(points: Tensor<2>, derivatives: &Derivatives) -> Self {
        let [count, inputs] = points.dims();
        derivatives.assert_within(inputs);
        let (device, dtype) = (points.device(), points.dtype());
        let mut jet = Self::constant(points, derivatives);
        for (input, channel) in derivatives.first_derivatives() {
            let unit: Vec<f64> = (0..count * inputs).map(|index| f64::from(index % inputs == input)).collect();
            jet.channels[channel] = Some(Tensor::from_data(TensorData::new(unit, [count, inputs]), (&device, dtype)));
        }
        jet
    }

    /// A tensor that does not depend on the coordinates, such as a trained coefficient of shape `[1, 1]`.
    pub fn constant(value: Tensor<2>, derivatives: &Derivatives) -> Self {
        let mut channels = vec![None; derivatives.channels()];
        channels[0] = Some(value);
        Self { derivatives: derivatives.clone(), channels }
    }

    /// A jet from one tensor per channel of `derivatives`, for a function whose derivatives are known.
    ///
    /// # Panics
    /// If the number of tensors is not that of the channels, or their shapes differ.
    pub fn from_channels(channels: Vec<Tensor<2>>, derivatives: &Derivatives) -> Self {
        assert_eq!(channels.len(), derivatives.channels(), "a jet needs one tensor per channel");
        assert!(channels.iter().all(|tensor| tensor.dims() == channels[0].dims()), "a jet's channels differ in shape");
        Self { derivatives: derivatives.clone(), channels: channels.into_iter().map(Some).collect() }
    }

    /// The derivatives that this jet carries.
    pub fn derivatives(&self) -> &Derivatives {
        &self.derivatives
    }

    /// The value.
    pub fn value(&self) -> Tensor<2> {
        self.channels[0].clone().expect("a jet always holds its value")
    }

    /// One partial derivative, or `None` if the jet does not carry it.
    pub fn get(&self, order: Order) -> Option<Tensor<2>> {
        let channel = self.channels[self.derivatives.channel(order)?].clone();
        Some(channel.unwrap_or_else(|| self.value().zeros_like()))
    }

    /// One column, as a jet of width 1.
    pub fn column(&self, index: usize) -> Self {
        self.clone().map(|tensor| tensor.narrow(1, index, 1))
    }

    /// The columns of several jets, side by side.
    ///
    /// # Panics
    /// If there is no jet, or they carry different derivatives.
    pub fn cat(jets: &[Jet]) -> Self {
        let derivatives = &jets.first().expect("there is no jet to concatenate").derivatives;
        jets.iter().for_each(|jet| jet.assert_like(&jets[0]));
        let join = |&order| Tensor::cat(jets.iter().filter_map(|jet| jet.get(order)).collect(), 1);
        Self::from_channels(derivatives.orders().iter().map(join).collect(), derivatives)
    }

    /// A dense layer.
    pub fn linear(self, layer: &Linear) -> Self {
        let weight = layer.weight.val();
        let jet = self.map(|tensor| tensor.matmul(weight.clone()));
        match &layer.bias {
            Some(bias) => jet.map_value(|value| value + bias.val().unsqueeze()),
            None => jet,
        }
    }

    /// Any smooth function, elementwise. `derivative(k)` is its k-th derivative at [`value`](Self::value), and is
    /// called for k = 0 up to the highest order that the jet carries.
    pub fn compose(self, mut derivative: impl FnMut(usize) -> Tensor<2>) -> Self {
        // f(value + offset) = Σ f⁽ᵏ⁾(value) offsetᵏ / k!, and offsetᵏ has no channel of an order below k.
        let Self { derivatives, channels: mut offset } = self;
        offset[0] = None;
        let mut result = Self::constant(derivative(0), &derivatives);
        let mut power = offset.clone();
        for k in 1..=derivatives.degree() {
            if k > 1 {
                power = product(&derivatives, &power, &offset, 1.0 / k as f64);
            }
            let factor = derivative(k);
            for (sum, term) in result.channels.iter_mut().zip(&power) {
                accumulate(sum, term.clone().map(|term| term * factor.clone()));
            }
        }
        result
    }

    /// The hyperbolic tangent.
    pub fn tanh(self) -> Self {
        const _: () = assert!(MAX_ORDER == 4, "the derivatives of tanh are listed up to the fourth");
        let t = self.value().tanh();
        let square = t.clone() * t.clone();
        let slope = square.clone().neg() + 1.0;
        self.compose(|k| match k {
            0 => t.clone(),
            1 => slope.clone(),
            2 => slope.clone() * t.clone() * -2.0,
            3 => slope.clone() * (square.clone() * 6.0 - 2.0),
            _ => slope.clone() * t.clone() * (square.clone() * -24.0 + 16.0),
        })
    }

    /// The sine.
    pub fn sin(self) -> Self {
        self.sinusoid(0)
    }

    /// The cosine.
    pub fn cos(self) -> Self {
        self.sinusoid(1)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        let exponential = self.value().exp();
        self.compose(|_| exponential.clone())
    }

    /// The natural logarithm.
    pub fn log(self) -> Self {
        let value = self.value();
        self.compose(|k| if k == 0 { value.clone().log() } else { power_derivative(&value, -1.0, k - 1) })
    }

    /// A constant power.
    pub fn powf(self, exponent: f64) -> Self {
        let value = self.value();
        self.compose(|k| power_derivative(&value, exponent, k))
    }

    /// The `shift`-th derivative of the sine.
    fn sinusoid(self, shift: usize) -> Self {
        let value = self.value();
        self.compose(|k| {
            let wave = if (k + shift).is_multiple_of(2) { value.clone().sin() } else { value.clone().cos() };
            if (k + shift) % 4 < 2 { wave } else { wave.neg() }
        })
    }

    /// Applies a linear operation.
    fn map(mut self, operation: impl Fn(Tensor<2>) -> Tensor<2>) -> Self {
        self.channels = self.channels.into_iter().map(|channel| channel.map(&operation)).collect();
        self
    }

    fn map_value(mut self, operation: impl FnOnce(Tensor<2>) -> Tensor<2>) -> Self {
        self.channels[0] = self.channels[0].take().map(operation);
        self
    }

    #[track_caller]
    fn assert_like(&self, other: &Self) {
        assert_eq!(self.derivatives, other.derivatives, "the jets carry different derivatives");
    }
}

fn power_derivative(base: &Tensor<2>, exponent: f64, k: usize) -> Tensor<2> {
    let factor: f64 = (0..k).map(|taken| exponent - taken as f64).product();
    // The third derivative of x² at 0 is 0, not 0 · 0⁻¹.
    if factor == 0.0 { base.zeros_like() } else { base.clone().powf_scalar(exponent - k as f64) * factor }
}

fn accumulate(sum: &mut Option<Tensor<2>>, term: Option<Tensor<2>>) {
    *sum = sum.take().into_iter().chain(term).reduce(Add::add);
}

/// `scale · left · right`, by Leibniz's rule.
fn product(derivatives: &Derivatives, left: &Channels, right: &Channels, scale: f64) -> Channels {
    let channel = |channel| {
        let terms = derivatives.splits(channel).filter_map(|(l, r)| {
            let (left, right) = (left[l].clone()?, right[r].clone()?);
            let weight = scale * derivatives.factorial(channel) / (derivatives.factorial(l) * derivatives.factorial(r));
            Some(if weight == 1.0 { left * right } else { left * right * weight })
        });
        terms.reduce(Add::add)
    };
    (0..derivatives.channels()).map(channel).collect()
}

impl Add for Jet {
    type Output = Jet;

    fn add(mut self, other: Jet) -> Jet {
        self.assert_like(&other);
        for (sum, term) in self.channels.iter_mut().zip(other.channels) {
            accumulate(sum, term);
        }
        // A channel that only the narrower side had has not been broadcast by the addition.
        let shape = self.value().dims();
        self.map(|tensor| if tensor.dims() == shape { tensor } else { tensor.expand(shape) })
    }
}

impl Mul for Jet {
    type Output = Jet;

    fn mul(mut self, other: Jet) -> Jet {
        self.assert_like(&other);
        self.channels = product(&self.derivatives, &self.channels, &other.channels, 1.0);
        self
    }
}

impl Neg for Jet {
    type Output = Jet;

    fn neg(self) -> Jet {
        self.map(Tensor::neg)
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident($a:ident: $left:ty, $b:ident: $right:ty) => $body:expr;)*) => {$(
        impl $name<$right> for $left {
            type Output = Jet;

            fn $method(self, $b: $right) -> Jet {
                let $a = self;
                $body
            }
        }
    )*};
}

operators! {
    Add::add(a: Jet, b: f64) => a.map_value(|value| value + b);
    Add::add(a: f64, b: Jet) => b + a;
    Sub::sub(a: Jet, b: Jet) => a.add(-b);
    Sub::sub(a: Jet, b: f64) => a.add(-b);
    Sub::sub(a: f64, b: Jet) => b.neg().add(a);
    Mul::mul(a: Jet, b: f64) => a.map(|tensor| tensor * b);
    Mul::mul(a: f64, b: Jet) => b * a;
    Div::div(a: Jet, b: Jet) => a.mul(b.powf(-1.0));
    Div::div(a: Jet, b: f64) => a.map(|tensor| tensor / b);
    Div::div(a: f64, b: Jet) => b.powf(-1.0).mul(a);
}

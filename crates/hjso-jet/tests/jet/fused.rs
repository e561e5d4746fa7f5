use burn::tensor::{DType, Device, FloatDType, Tensor};
use hjso_jet::{Activation, Architecture, Derivatives, Jet, Kernel, Mlp, Order};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{assert_close, devices, matrix, values};

/// The two paths round differently, and sum up to thousands of terms in different orders.
const AGREEMENT: f64 = 1e-12;

#[derive(Clone, Debug)]
struct Case {
    architecture: Architecture,
    derivatives: Derivatives,
    count: usize,
    seed: u64,
}

prop_compose! {
    fn cases()(
        inputs in 1..=5usize,
        hidden in prop::collection::vec(1..=23usize, 0..=3),
        outputs in 1..=3usize,
        activation in prop_oneof![Just(Activation::Tanh), Just(Activation::Sin)],
        wanted in prop::collection::vec(prop::collection::vec(0..4usize, 1..=4), 0..=2),
        count in prop_oneof![1..=40usize, 120..=140usize],
        seed in 0..1000u64,
    ) -> Case {
        let order = |by: Vec<usize>| -> Order {
            std::array::from_fn(|input| by.iter().filter(|&by| by % inputs == input).count() as u8)
        };
        let architecture = Architecture::new(&[vec![inputs], hidden, vec![outputs]].concat(), activation).unwrap();
        Case { architecture, derivatives: Derivatives::new(wanted.into_iter().map(order)).unwrap(), count, seed }
    }
}

impl Case {
    fn noise(&self, len: usize) -> Vec<f64> {
        (0..len).map(|index| ((index * index + len) as f64 + self.seed as f64).sin()).collect()
    }

    /// With biases that are not zero.
    fn weights(&self) -> Vec<f64> {
        let weights = self.architecture.glorot(self.seed);
        self.noise(weights.len()).iter().zip(weights).map(|(noise, weight)| weight + 0.1 * noise).collect()
    }

    fn points(&self) -> Vec<f64> {
        self.noise(self.count * self.architecture.inputs())
    }

    fn entries(&self) -> usize {
        self.count * self.architecture.outputs() * self.derivatives.channels()
    }

    /// The derivatives, in the kernel's layout, and the gradient of their product with `noise`.
    fn on_tensors(&self, dtype: FloatDType, device: &Device, jet: Path) -> [Vec<f64>; 2] {
        let network = self.architecture.load(&self.weights(), dtype, device);
        let points = matrix(&self.points(), self.architecture.inputs(), device).cast(dtype);
        let jet = jet(&network, points, &self.derivatives);
        let channels = self.derivatives.orders().iter().map(|&order| jet.get(order).unwrap().transpose());
        let all = Tensor::cat(channels.collect(), 1).reshape([self.entries(), 1]);
        assert_eq!(all.dtype(), DType::from(dtype));
        let gradients = (all.clone() * matrix(&self.noise(self.entries()), 1, device).cast(dtype)).sum().backward();
        let gradient = network.layers().iter().flat_map(|layer| {
            let bias = layer.bias.as_ref().unwrap();
            [values(layer.weight.grad(&gradients).unwrap()), values(bias.grad(&gradients).unwrap())].concat()
        });
        [values(all), gradient.collect()]
    }

    fn assert_fused_matches_plain(&self) {
        let expected = self.on_tensors(FloatDType::F64, &devices()[0], plain);
        for device in devices() {
            // In f32 the same roundings are 2²⁹ times as large.
            for (dtype, tolerance) in [(FloatDType::F64, AGREEMENT), (FloatDType::F32, 5e-4)] {
                for (found, expected) in self.on_tensors(dtype, &device, Mlp::jet).iter().zip(&expected) {
                    assert_close(found, expected, tolerance);
                }
            }
        }
    }
}

type Path = fn(&Mlp, Tensor<2>, &Derivatives) -> Jet;

fn plain(network: &Mlp, points: Tensor<2>, derivatives: &Derivatives) -> Jet {
    network.push(Jet::variables(points, derivatives))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn the_fused_operation_matches_plain_operations(case in cases()) {
        case.assert_fused_matches_plain();
    }

    #[test]
    fn a_used_kernel_matches_plain_operations(case in cases()) {
        let mut kernel = Kernel::new(&case.architecture, &case.derivatives);
        let (weights, mut out) = (case.weights(), vec![0.0; case.entries()]);
        // A larger tile leaves NaN all over the workspace.
        let larger = Case { count: case.count + 9, ..case.clone() };
        let (poison, mut spoilt) = (vec![f64::NAN; weights.len()], vec![0.0; larger.entries()]);
        kernel.forward(&poison, &larger.points(), &mut spoilt);
        kernel.backward(&poison, &spoilt, &mut poison.clone());

        let mut gradient = vec![0.0; weights.len()];
        kernel.forward(&weights, &case.points(), &mut out);
        kernel.backward(&weights, &case.noise(out.len()), &mut gradient);
        let expected = case.on_tensors(FloatDType::F64, &devices()[0], plain);
        assert_close(&out, &expected[0], AGREEMENT);
        assert_close(&gradient, &expected[1], AGREEMENT);
    }

    #[test]
    fn a_jacobian_row_is_the_gradient_at_its_point_alone(case in cases()) {
        let mut kernel = Kernel::new(&case.architecture, &case.derivatives);
        let (weights, cotangents, last) = (case.weights(), case.noise(case.entries()), case.architecture.output_layer());
        kernel.forward(&weights, &case.points(), &mut vec![0.0; case.entries()]);
        // Rows start at 1 and have two spare columns, to show that the kernel adds and stays within its own.
        let stride = weights.len() + 2;
        let (mut rows, mut tails) = (vec![1.0; case.count * stride], vec![1.0; case.count * last.len()]);
        kernel.jacobian(&weights, &cotangents, &mut rows, stride);
        kernel.output_jacobian(&cotangents, &mut tails, last.len());

        let mut out = vec![0.0; case.entries() / case.count];
        for (index, point) in case.points().chunks(case.architecture.inputs()).enumerate() {
            let own: Vec<f64> = cotangents[index..].iter().step_by(case.count).copied().collect();
            let mut gradient = vec![1.0; stride];
            kernel.forward(&weights, point, &mut out);
            kernel.backward(&weights, &own, &mut gradient[..weights.len()]);
            assert_close(&rows[index * stride..][..stride], &gradient, AGREEMENT);
            assert_close(&tails[index * last.len()..][..last.len()], &gradient[last.clone()], AGREEMENT);
        }
    }
}

#[test]
fn many_points_give_the_same_bits_on_any_number_of_threads() {
    let architecture = Architecture::new(&[2, 21, 19, 20, 1], Activation::Tanh).unwrap();
    let derivatives = Derivatives::new([[2, 0, 0, 0], [0, 1, 0, 0]]).unwrap();
    let case = Case { architecture, derivatives, count: 2003, seed: 0 };
    case.assert_fused_matches_plain();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| case.on_tensors(FloatDType::F64, &devices()[0], Mlp::jet))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn the_fused_operation_also_runs_without_autodiff() {
    let device = devices()[0].clone().without_autodiff();
    let network = Architecture::new(&[1, 4, 1], Activation::Sin).unwrap().init(0, FloatDType::F64, &device);
    let points = matrix(&[0.2, 0.9], 1, &device);
    let expected = plain(&network, points.clone(), &Derivatives::value()).value();
    assert_close(&values(network.forward(points)), &values(expected), AGREEMENT);
}

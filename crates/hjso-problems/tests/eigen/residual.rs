use hjso::burn::tensor::FloatDType;
use hjso::{Backend, Batch, Block, Hjso, Layout, Objective};
use hjso_problems::eigen::{Eigenpair, MatrixError, Residual};
use nalgebra::DVector;
use proptest::prelude::{any, prop_assert, prop_assert_eq, proptest};

use super::*;

/// A matrix, and a pair whose vector is not of unit length.
fn instance(size: usize, seed: u64) -> (DMatrix<f64>, Eigenpair) {
    let mut generator = generator(seed);
    let vector: Vec<f64> = (0..size).map(|_| generator.random_range(0.1..1.0)).collect();
    (random_entries(size, 0.5, &mut generator), pair(&vector, generator.random_range(-2.0..2.0)))
}

fn pair(vector: &[f64], lambda: f64) -> Eigenpair {
    Eigenpair::new(vector, lambda, &Backend::default().device(FloatDType::F64).unwrap(), FloatDType::F64)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_gradient_agrees_with_autodiff_and_with_differences(size in 1..40usize, dense in any::<bool>(), seed in any::<u64>()) {
        let (entries, pair) = instance(size, seed);
        let (mut fused, values) = (Residual::new(stored(&entries, dense)), Layout::values(&pair));
        let (mut ours, mut theirs) = (vec![0.0; size + 1], vec![0.0; size + 1]);
        let loss = fused.gradient(&values, Batch::new(0, 0), &mut ours);
        let plain = hjso::autodiff(&pair, fused.clone()).gradient(&values, Batch::new(0, 0), &mut theirs);
        prop_assert!((loss - plain).abs() <= 1e-12 * (1.0 + loss));
        for k in 0..=size {
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let mut moved = values.clone();
                moved[k] += step;
                Objective::loss(&mut fused, &moved)
            });
            prop_assert!((ours[k] - theirs[k]).abs() <= 1e-12 * (1.0 + loss));
            // Central differences lose 1e-10 of the loss to rounding.
            prop_assert!((ours[k] - (above - below) / 2e-6).abs() <= 1e-7 * (1.0 + loss));
        }
    }

    #[test]
    fn the_selective_optimum_is_the_rayleigh_quotient(size in 1..40usize, dense in any::<bool>(), seed in any::<u64>()) {
        let (entries, pair) = instance(size, seed);
        let (problem, hjso) = (Residual::new(stored(&entries, dense)), Hjso::paper(Eigenpair::interest()).joint_steps(0).cycles(1));
        let v = DVector::from_column_slice(&Layout::values(&pair)[..size]);
        let quotient = v.dot(&(&entries * &v)) / v.dot(&v);
        for fit in [hjso.start_objective(pair.clone(), problem.clone()).unwrap().fit(), hjso.fit(pair, problem).unwrap()] {
            prop_assert!((fit.parameters["lambda"].value - quotient).abs() <= 1e-12 * (1.0 + quotient.abs()));
            prop_assert_eq!(fit.joint.steps, 0);
        }
    }
}

#[test]
fn with_the_vector_in_the_block_one_phase_reaches_rounding() {
    for (size, dense) in [(20, true), (20, false), (100, true), (100, false)] {
        let chain = Matrix::sparse(
            size,
            (0..size).map(|i| (i, i, 2.0)).chain((1..size).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)])),
        )
        .unwrap();
        let lowest = 2.0 - 2.0 * (std::f64::consts::PI / (size + 1) as f64).cos();
        let matrix = if dense { Matrix::from_fn(size, |i, j| chain.get(i, j)).unwrap() } else { chain };
        // A parabola is close to the lowest sine.
        let start = pair(&Vec::from_iter((1..=size).map(|i| (i * (size + 1 - i)) as f64)), 0.0);
        let hjso = Hjso::paper(Eigenpair::interest()).joint_steps(0).block(Block::All).selective_steps(25).cycles(1);
        let fit = hjso.start_objective(start, Residual::new(matrix)).unwrap().fit();
        assert!((fit.parameters["lambda"].value - lowest).abs() < 1e-14 && fit.loss < 1e-26, "{fit}");
    }
}

#[test]
fn entries_that_make_no_matrix_are_refused() {
    assert_eq!(Matrix::dense(0, vec![]).unwrap_err(), MatrixError::Empty);
    assert_eq!(Matrix::dense(2, vec![1.0; 3]).unwrap_err(), MatrixError::Length(3));
    assert_eq!(Matrix::sparse(2, [(0, 2, 1.0)]).unwrap_err(), MatrixError::Outside(0, 2));
    assert_eq!(Matrix::sparse(2, [(1, 0, f64::NAN)]).unwrap_err(), MatrixError::NotFinite(1, 0));
}

//! Blocks wider than the POIs, and their three solvers.

use hjso_engine::{Settings, Solver, Status, Traits};

use crate::models::*;

#[test]
fn every_solver_reaches_the_optimum_of_the_exact_solution() {
    for (stride, traits, solver) in [
        (2, Traits::new(), Solver::Qr),
        (2, Traits::new().exact_jacobian(), Solver::Qr),
        (6, Traits::new(), Solver::Cholesky),
        (30, Traits::new().exact_jacobian(), Solver::Cholesky),
        (300, Traits::new().sparse(), Solver::SparseQr),
    ] {
        let mut chain = Chain::new(15, stride, 0.05, 1, traits);
        chain.weight /= (stride as f64).sqrt();
        let curve = |p: &[f64], k| chain.exact(p[0], p[1], k);
        let exact = fit_curve(&Settings::new(p()), &[1.0, 1.0], &grid(15, 0.0, 14.0), &chain.data, curve);
        let fit = Settings::new(p()).start_on(chain.model(), chain.clone()).unwrap().fit();
        assert_eq!((fit.status, fit.block.unwrap().solver), (Status::Converged, solver), "{fit}");
        let (found, expected) = (&fit.parameters[0], &exact.parameters[0]);
        // The equations have a finite weight, and give by about its inverse square.
        assert!(relative(found.value, expected.value) < 1e-5, "{fit}\n{exact}");
        assert!(relative(found.std_error.unwrap(), expected.std_error.unwrap()) < 1e-3, "{fit}\n{exact}");
        assert!((fit.uncertainty.as_ref().unwrap().degrees_of_freedom - 13.0).abs() < 1e-2);
    }
}

#[test]
fn a_block_too_wide_for_the_normal_equations_is_sketched() {
    /// Passes 40 dense rows through 9,000 values, and ties p to the first of them.
    struct Wide(Vec<f64>, Traits);
    impl hjso_engine::Objective for Wide {
        fn residuals(&mut self, v: &[f64], out: &mut Vec<f64>) {
            let sums: Vec<f64> = self
                .0
                .chunks(9000)
                .map(|row| row.iter().zip(&v[1..]).map(|(a, v)| a * v).sum::<f64>() / 100.0)
                .collect();
            out.extend(sums.iter().map(|sum| sum.tanh() - 0.5).chain([v[0] - sums[0]]));
        }

        fn jacobian(&mut self, v: &[f64], rows: &mut hjso_engine::Jacobian<'_>) {
            let mut residuals = Vec::new();
            self.residuals(v, &mut residuals);
            let slopes = residuals[..40].iter().map(|r| (0.0, 1.0 - (r + 0.5).powi(2))).chain([(1.0, -1.0)]);
            for (row, (own, slope)) in self.0.chunks(9000).cycle().zip(slopes) {
                rows.push_dense(&[own].into_iter().chain(row.iter().map(|a| slope * a / 100.0)).collect::<Vec<_>>());
            }
        }

        fn traits(&self) -> Traits {
            self.1
        }
    }
    for traits in [Traits::new().exact_jacobian(), Traits::new()] {
        let settings = Settings::new(p())
            .block(hjso_engine::Block::All)
            .joint_steps(0)
            .cycles(1)
            .selective_steps(5)
            .uncertainty(false);
        let fit = settings.start_on(split(&[0.0], &[0.0; 9000]), Wide(normals(0, 40 * 9000), traits)).unwrap().fit();
        assert_eq!(fit.block.unwrap().solver, Solver::Sketch);
        assert!(relative(fit.model[0], 0.5_f64.atanh()) < 1e-6 && fit.model.iter().all(|&value| value != 0.0), "{fit}");
    }
}

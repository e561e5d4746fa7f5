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

//! Standard errors and intervals, against closed forms and simulation.

use hjso::{Hjso, Status};

use crate::models::*;

const X: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];
const Y: [f64; 5] = [2.2, 3.9, 6.3, 7.8, 10.1];
/// Student's t at 97.5% with three degrees of freedom.
const T3: f64 = 3.182446305284263;

/// The slope of the regression of `Y` on `X`, and its standard error.
fn slope() -> (f64, f64) {
    let mean = Y.iter().sum::<f64>() / 5.0;
    let slope = X.iter().zip(Y).map(|(x, y)| (x - 3.0) * y).sum::<f64>() / 10.0;
    let squares: f64 = X.iter().zip(Y).map(|(x, y)| (y - mean - slope * (x - 3.0)).powi(2)).sum();
    (slope, (squares / 3.0 / 10.0).sqrt())
}

#[test]
fn the_error_is_the_same_whether_or_not_the_intercept_is_a_poi() {
    let residuals = |m: &Split| m.p.val() * tensor(&X) + m.rest.val() - tensor(&Y);
    let fit = Hjso::new(p()).profile(true).fit(split(&[0.0], &[0.0]), residuals).unwrap();
    let (value, error) = slope();
    assert!(relative(fit.parameters[0].std_error.unwrap(), error) < 1e-7, "{fit}");
    assert!(relative(fit.parameters[0].profile.unwrap()[1].unwrap() - value, T3 * error) < 2e-3, "{fit}");
}

#[test]
fn a_loss_that_is_not_the_residuals_gets_no_errors() {
    struct Penalised;
    impl hjso::Problem<Split> for Penalised {
        fn residuals(&self, m: &Split) -> burn::tensor::Tensor<1> {
            m.p.val() * tensor(&X) + m.rest.val() - tensor(&Y)
        }

        fn loss(&self, m: &Split, _: Option<hjso::Batch>) -> burn::tensor::Tensor<1> {
            self.residuals(m).square().sum() + (m.rest.val() - 3.0).square()
        }
    }
    let fit = Hjso::new(p()).fit(split(&[0.0], &[0.0]), Penalised).unwrap();
    let (xy, y) = (X.iter().zip(Y).map(|(x, y)| x * y).sum::<f64>(), Y.iter().sum::<f64>() + 3.0);
    assert!(relative(values(&fit)[0], (6.0 * xy - 15.0 * y) / (6.0 * 55.0 - 225.0)) < 1e-7, "{fit}");
    assert_eq!(fit.status, Status::Converged, "{fit}");
    assert!(fit.no_uncertainty.as_ref().unwrap().contains("not a multiple"), "{fit}");
}

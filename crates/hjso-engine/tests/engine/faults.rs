//! Bad settings, and problems that break down.

use hjso_engine::{Adam, Joint, Settings, Status, Stop};

use crate::models::*;

fn rosenbrock(v: &[f64]) -> Vec<f64> {
    vec![10.0 * (v[1] - v[0] * v[0]), 1.0 - v[0]]
}

/// Every way of moving, on a problem that goes wrong from each of its first evaluations on.
fn each_breakdown(spoil: fn(&mut Vec<f64>), expected: fn(Stop) -> bool) {
    let new = || Settings::new(p());
    for settings in
        [new(), Settings::paper(p()), new().joint_steps(0), new().joint(Joint::adam(Adam::new(0.01))).joint_steps(2)]
    {
        for healthy in 1..40 {
            let mut calls = 0;
            let residuals = |v: &[f64]| {
                let mut residuals = rosenbrock(v);
                calls += 1;
                if calls > healthy {
                    spoil(&mut residuals);
                }
                residuals
            };
            let fit = settings.start_on(split(&[-1.2], &[1.0]), Flat(residuals)).unwrap().fit();
            assert!(fit.status == Status::Failed && expected(fit.stop), "after {healthy} calls: {fit}");
            let loss = 0.5 * rosenbrock(&fit.model).iter().map(|r| r * r).sum::<f64>();
            assert!(
                loss <= 12.1 + 1e-12 && (healthy == 1 || relative(fit.loss, loss) < 1e-12),
                "after {healthy} calls: {loss} {fit}"
            );
        }
    }
}

#[test]
fn a_value_that_is_not_finite_ends_the_run_with_the_best_model() {
    each_breakdown(|r| r[0] = f64::NAN, |stop| matches!(stop, Stop::NonFinite { .. }));
    each_breakdown(|r| r[1] = f64::INFINITY, |stop| matches!(stop, Stop::NonFinite { .. }));
}

#[test]
fn a_residual_whose_length_changes_ends_the_run() {
    for settings in [Settings::new(p()), Settings::paper(p()), Settings::paper(p()).selective(false)] {
        let residuals = |v: &[f64]| [rosenbrock(v), vec![0.0; usize::from(v[0] > -1.1)]].concat();
        let fit = settings.start_on(split(&[-1.2], &[1.0]), Flat(residuals)).unwrap().fit();
        assert!(matches!(fit.stop, Stop::ResidualLength { expected: 2, found: 3, .. }), "{fit}");
        assert!(fit.status == Status::Failed && fit.loss <= 12.1 + 1e-12);
    }
}

//! Counts, outcomes and classes, against tables whose regressions have closed forms.

use hjso_engine::{Data, Fit, Settings, Status};

use crate::models::*;

/// Fits the outputs p·x + rest, where the first `unexposed` of `rows` have x = 0 and the others x = 1.
fn contrast(data: Data, unexposed: usize, rows: usize) -> Fit<Vec<f64>> {
    let outputs = |v: &[f64]| (0..rows).map(|row| v[1] + v[0] * f64::from(row >= unexposed)).collect();
    Settings::new(p()).data(data).profile(true).start_on(split(&[0.0], &[0.0]), Flat(outputs)).unwrap().fit()
}

fn assert_estimate(fit: &Fit<Vec<f64>>, value: f64, variance: f64) {
    assert_eq!(fit.status, Status::Converged, "{fit}");
    let found = &fit.parameters[0];
    assert!(relative(found.value, value) < 1e-6 && relative(found.std_error.unwrap(), variance.sqrt()) < 1e-6, "{fit}");
}

#[test]
fn a_poisson_regression_gives_the_log_ratio_of_the_means() {
    let fit = contrast(Data::rows(0..7).poisson([2.0, 0.0, 4.0, 3.0, 11.0, 7.0, 9.0]), 4, 7);
    assert_estimate(&fit, (9.0_f64 / 2.25).ln(), 1.0 / 9.0 + 1.0 / 27.0);
    // Given their total, the exposed counts are binomial, so the profile of the deviance is known too.
    let deviance = |p: f64| -2.0 * (27.0 * p - 36.0 * (4.0 + 3.0 * p.exp()).ln());
    for end in fit.parameters[0].profile.unwrap() {
        assert!((deviance(end.unwrap()) - deviance(fit.model[0]) - 3.8415).abs() < 0.02, "{fit}");
    }
}

#[test]
fn a_logistic_regression_gives_the_log_odds_ratio_from_outcomes_shares_or_classes() {
    // 5 of 20 unexposed, and 18 of 30 exposed.
    let outcomes: Vec<f64> = (0..50).map(|row| f64::from(!(5..32).contains(&row))).collect();
    let (value, variance) = (4.5_f64.ln(), 1.0 / 5.0 + 1.0 / 15.0 + 1.0 / 18.0 + 1.0 / 12.0);
    assert_estimate(&contrast(Data::rows(0..50).logistic(outcomes.clone()), 20, 50), value, variance);
    assert_estimate(&contrast(Data::rows(0..2).logistic([0.25, 0.6]).weights([20.0, 30.0]), 1, 2), value, variance);

    let labels: Vec<usize> = outcomes.iter().map(|&outcome| outcome as usize).collect();
    let log_softmax = |logit: f64| [0.0, logit].map(|own| own - logit.exp().ln_1p());
    let outputs = |v: &[f64]| (0..50).flat_map(|row| log_softmax(v[1] + v[0] * f64::from(row >= 20))).collect();
    let settings = Settings::new(p()).data(Data::rows(0..100).classes(&labels));
    assert_estimate(&settings.start_on(split(&[0.0], &[0.0]), Flat(outputs)).unwrap().fit(), value, variance);
}

#[test]
fn counts_that_scatter_too_much_and_outcomes_that_separate_are_doubtful() {
    let fit = contrast(Data::rows(0..6).poisson([1.0, 60.0, 5.0, 200.0, 20.0, 90.0]), 3, 6);
    assert!(fit.status == Status::Doubtful && fit.reason.contains("Poisson"), "{fit}");
    let fit = contrast(Data::rows(0..6).logistic([0.0, 1.0, 0.0, 1.0, 1.0, 1.0]), 3, 6);
    assert_ne!(fit.status, Status::Converged, "{fit}");
}

#[test]
fn observations_that_cannot_be_are_refused() {
    let rows = || Data::rows(0..2);
    for (data, words) in [
        (rows().poisson([1.0, -1.0]), "row 1 has a count"),
        (rows().logistic([f64::NAN, 1.0]), "row 0 has an outcome"),
        (rows().classes(&[2]), "none of the classes"),
        (rows().classes(&[0, 0, 0]), "number of labels"),
        (rows().poisson([1.0]), "number of counts"),
        (rows().poisson([1.0, 1.0]).sigma(2.0), "sigma"),
    ] {
        let error = Settings::new(p()).data(data).start_on(plain(&[1.0, 1.0]), Flat(<[f64]>::to_vec)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

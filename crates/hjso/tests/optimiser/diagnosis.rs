//! Warnings in plain words.

use burn::tensor::DType;
use hjso::{Data, Fit, Flag, Hjso, Status};

use crate::models::*;

/// Fits exp(−rate(a, b, c)·x) to noisy data.
fn fit_rate(hjso: Hjso, start: [f64; 3], rate: fn(&[f64]) -> f64) -> Fit<Plain> {
    let x = grid(20, 0.0, 4.0);
    let y: Vec<f64> = x.iter().zip(normals(0, 20)).map(|(x, n)| (-0.6 * x).exp() + 0.01 * n).collect();
    let hjso = hjso.names(["a", "b", "c", "size"]);
    fit_curve(&hjso, &[&start[..], &[1.0]].concat(), &x, &y, |p, x| p[3] * (-rate(p) * x).exp())
}

fn warns<M>(fit: &Fit<M>, words: &str) {
    assert!(fit.warnings.iter().any(|warning| warning.contains(words)), "no `{words}` in {fit}");
}

#[test]
fn the_combination_that_the_data_determine_is_named() {
    type Rate = fn(&[f64]) -> f64;
    let rates: [(Rate, &str); 7] = [
        (|p| p[0] * p[1], "only a*b is"),
        (|p| p[0] + p[1], "only a + b is"),
        (|p| p[0] / p[1], "only a/b is"),
        (|p| p[0] - 2.0 * p[1], "only a - 2*b is"),
        (|p| p[0] * p[1] * p[1], "only a*b^2 is"),
        (|p| p[0] * p[1] / p[2], "only a*b/c is"),
        (|p| p[0] + p[1] + p[2], "only a + b + c is"),
    ];
    for (rate, words) in rates {
        for start in [[1.0, 1.0, 1.0], [2.0, 0.3, 0.7]] {
            let fit = fit_rate(Hjso::new(p()), start, rate);
            warns(&fit, words);
            assert_eq!((fit.stop, fit.status), (hjso::Stop::Converged, Status::Doubtful), "{fit}");
            for name in ["a", "b"] {
                assert_eq!(
                    (&fit.parameters[name].flags[..], fit.parameters[name].std_error),
                    (&[Flag::NotIdentifiable][..], None)
                );
            }
            // What is determined keeps the error that it would have without the surplus.
            let sound = fit_rate(Hjso::new(p()), start, |p| p[0]).parameters["size"].std_error.unwrap();
            assert!(relative(fit.parameters["size"].std_error.unwrap(), sound) < 1e-5, "{fit}");
        }
    }
}

#[test]
fn a_poi_that_nothing_depends_on_is_flagged_under_any_settings() {
    for hjso in [Hjso::new(p()), Hjso::paper(p()).cycles(2), Hjso::new(p()).selective(false)] {
        let fit = fit_rate(hjso, [1.0, 0.0, 7.0], |p| p[0]);
        for (name, start) in [("b", 0.0), ("c", 7.0)] {
            assert_eq!((&fit.parameters[name].flags[..], fit.parameters[name].value), (&[Flag::Unused][..], start));
        }
        warns(&fit, "no residual depends on c");
        assert!(fit.status != Status::Converged && relative(fit.parameters["a"].value, 0.6) < 0.05, "{fit}");
    }
}

#[test]
fn a_poi_that_the_rest_can_stand_in_for_is_flagged() {
    let y = tensor(&normals(0, 10));
    let fit = Hjso::new(p()).fit(split(&[1.0], &[1.0]), |m: &Split| m.p.val() + m.rest.val() - y.clone()).unwrap();
    assert_eq!((fit.status, &fit.parameters[0].flags[..]), (Status::Doubtful, &[Flag::NotIdentifiable][..]), "{fit}");
    warns(&fit, "the rest of the model");
}

#[test]
fn a_poi_that_ends_on_a_plateau_is_flagged_and_one_near_zero_is_not() {
    let x = grid(10, 1.0, 2.0);
    let y: Vec<f64> = (0..10).map(|k| if k % 2 == 0 { 1.1 } else { 0.9 }).collect();
    let fit = fit_curve(&Hjso::new(p()), &[1.0, 5.0], &x, &y, |p, x| p[0] * (1.0 - (-p[1] * x).exp()));
    assert_ne!(fit.status, Status::Converged, "{fit}");
    let fit = fit_curve(&Hjso::new(p()), &[1.0], &x, &y, |p, _| 1.0 + p[0]);
    assert!(fit.status == Status::Converged && values(&fit)[0].abs() < 1e-9, "{fit}");
    assert!(relative(fit.parameters[0].std_error.unwrap(), 0.1 / 3.0) < 1e-6, "{fit}");
}

#[test]
fn a_model_that_misses_by_more_than_the_stated_noise_is_doubtful() {
    let fixed = |hjso: Hjso| ["b", "c"].iter().fold(hjso, |hjso, name| hjso.poi(*name, hjso::Poi::new().fixed()));
    let fit =
        |sigma| fit_rate(fixed(Hjso::new(p())).data(Data::rows(0..20).sigma(sigma).named("y")), [1.0; 3], |p| p[0]);
    assert_eq!(fit(0.01).status, Status::Converged);
    assert_eq!(fit(0.002).status, Status::Doubtful);
    warns(&fit(0.002), "misses the data of y");
}

#[test]
fn an_estimate_that_is_still_moving_says_so() {
    let fit =
        Hjso::paper(rate()).cycles(2).joint_steps(3).fit(decay(0, 4, DType::F64), decay_residuals(DType::F64)).unwrap();
    assert_eq!(fit.status, Status::Budget);
    warns(&fit, "rate is still moving");
}

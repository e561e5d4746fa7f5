//! Warnings in plain words.

use hjso_engine::{Data, Fit, Flag, Settings, Status};

use crate::models::*;

/// Fits exp(−rate(a, b, c)·x) to noisy data.
fn fit_rate(settings: Settings, start: [f64; 3], rate: fn(&[f64]) -> f64) -> Fit<Vec<f64>> {
    let x = grid(20, 0.0, 4.0);
    let y: Vec<f64> = x.iter().zip(normals(0, 20)).map(|(x, n)| (-0.6 * x).exp() + 0.01 * n).collect();
    let settings = settings.names(["a", "b", "c", "size"]);
    fit_curve(&settings, &[&start[..], &[1.0]].concat(), &x, &y, |p, x| p[3] * (-rate(p) * x).exp())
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
            let fit = fit_rate(Settings::new(p()), start, rate);
            warns(&fit, words);
            assert_eq!((fit.stop, fit.status), (hjso_engine::Stop::Converged, Status::Doubtful), "{fit}");
            for name in ["a", "b"] {
                assert_eq!(
                    (&fit.parameters[name].flags[..], fit.parameters[name].std_error),
                    (&[Flag::NotIdentifiable][..], None)
                );
            }
            // What is determined keeps the error that it would have without the surplus.
            let sound = fit_rate(Settings::new(p()), start, |p| p[0]).parameters["size"].std_error.unwrap();
            assert!(relative(fit.parameters["size"].std_error.unwrap(), sound) < 1e-5, "{fit}");
        }
    }
}

#[test]
fn a_poi_that_nothing_depends_on_is_flagged_under_any_settings() {
    for settings in [Settings::new(p()), Settings::paper(p()).cycles(2), Settings::new(p()).selective(false)] {
        let fit = fit_rate(settings, [1.0, 0.0, 7.0], |p| p[0]);
        for (name, start) in [("b", 0.0), ("c", 7.0)] {
            assert_eq!((&fit.parameters[name].flags[..], fit.parameters[name].value), (&[Flag::Unused][..], start));
        }
        warns(&fit, "no residual depends on c");
        assert!(fit.status != Status::Converged && relative(fit.parameters["a"].value, 0.6) < 0.05, "{fit}");
    }
}

#[test]
fn a_poi_that_ends_on_a_plateau_is_flagged_and_one_near_zero_is_not() {
    let x = grid(10, 1.0, 2.0);
    let y: Vec<f64> = (0..10).map(|k| if k % 2 == 0 { 1.1 } else { 0.9 }).collect();
    let fit = fit_curve(&Settings::new(p()), &[1.0, 5.0], &x, &y, |p, x| p[0] * (1.0 - (-p[1] * x).exp()));
    assert_ne!(fit.status, Status::Converged, "{fit}");
    let fit = fit_curve(&Settings::new(p()), &[1.0], &x, &y, |p, _| 1.0 + p[0]);
    assert!(fit.status == Status::Converged && values(&fit)[0].abs() < 1e-9, "{fit}");
    assert!(relative(fit.parameters[0].std_error.unwrap(), 0.1 / 3.0) < 1e-6, "{fit}");
}

#[test]
fn a_model_that_misses_by_more_than_the_stated_noise_is_doubtful() {
    let fixed = |settings: Settings| {
        ["b", "c"].iter().fold(settings, |settings, name| settings.poi(*name, hjso_engine::Poi::new().fixed()))
    };
    let fit =
        |sigma| fit_rate(fixed(Settings::new(p())).data(Data::rows(0..20).sigma(sigma).named("y")), [1.0; 3], |p| p[0]);
    assert_eq!(fit(0.01).status, Status::Converged);
    assert_eq!(fit(0.002).status, Status::Doubtful);
    warns(&fit(0.002), "misses the data of y");
}

#[test]
fn a_doubtful_result_opens_with_its_reason() {
    let text =
        fit_rate(Settings::new(p()).poi("c", hjso_engine::Poi::new().fixed()), [1.0; 3], |p| p[0] * p[1]).to_string();
    assert!(
        text.starts_with("doubtful: the data cannot tell a and b apart") && text.matches("apart").count() == 1,
        "{text}"
    );
}

#[test]
fn a_line_against_milliseconds_since_1970_is_determined() {
    for span in [1e8, 1e5, 1e3] {
        let (since, noise) = (grid(50, 0.0, 49.0 * span / 50.0), normals(0, 50));
        let y: Vec<f64> = since.iter().zip(noise).map(|(t, n)| 20.0 + 3.0 * t / span + 0.1 * n).collect();
        let line =
            |origin: f64| fit_curve(&Settings::new(p()), &[1.0, 1.0], &since, &y, |p, t| p[0] * (t + origin) + p[1]);
        let (far, near) = (line(1.7e12), line(0.0));
        assert_eq!(far.status, Status::Converged, "{far}");
        let (found, expected) = (&far.parameters[0], &near.parameters[0]);
        assert!((found.value - expected.value).abs() < 0.03 * expected.std_error.unwrap(), "{far}\n{near}");
        assert!(relative(found.std_error.unwrap(), expected.std_error.unwrap()) < 1e-3, "{far}\n{near}");
    }
}

//! Standard errors and intervals, against closed forms and simulation.

use hjso_engine::{Data, Settings, Status, Traits};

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
fn a_line_has_the_textbook_errors_interval_and_correlation() {
    let fit = fit_curve(&Settings::new(p()).profile(true), &[0.0, 0.0], &X, &Y, |p, x| p[0] * x + p[1]);
    let ((value, error), found) = (slope(), &fit.parameters[0]);
    assert!(relative(found.value, value) < 1e-9 && relative(found.std_error.unwrap(), error) < 1e-8, "{fit}");
    assert!(relative(found.interval.unwrap()[1], value + T3 * error) < 1e-6, "{fit}");
    // A linear problem's profile is the same interval, to the 0.1% that it is searched to.
    assert!(relative(value - found.profile.unwrap()[0].unwrap(), T3 * error) < 2e-3, "{fit}");
    let correlation = fit.uncertainty.as_ref().unwrap().correlation[0][1].unwrap();
    assert!(relative(correlation, -3.0 / 11_f64.sqrt()) < 1e-8);
}

#[test]
fn a_profile_follows_a_change_of_variable_and_may_be_open() {
    let (value, error) = slope();
    let fit = fit_curve(&Settings::new(p()).profile(true), &[1.0, 0.0], &X, &Y, |p, x| (1.7 + p[0].exp()) * x + p[1]);
    let [low, high] = fit.parameters[0].profile.unwrap().map(|end| 1.7 + end.unwrap().exp());
    assert!((low - (value - T3 * error)).abs() < 1e-3 && (high - (value + T3 * error)).abs() < 1e-3, "{fit}");
    // The slope cannot fall below 1.9, which the data would allow.
    let fit = fit_curve(&Settings::new(p()).profile(true), &[-2.0, 0.0], &X, &Y, |p, x| (1.9 + p[0].exp()) * x + p[1]);
    assert!(matches!(fit.parameters[0].profile, Some([None, Some(_)])), "{fit}");
}

#[test]
fn intervals_cover_the_truth_as_often_as_they_claim() {
    // A low weight lets the other values soak up much of the noise, which a naive count of freedom would miss.
    for (points, weight) in [(8, 300.0), (12, 0.2), (80, 0.5)] {
        let fits: Vec<_> = (0..300)
            .map(|seed| {
                let chain = Chain { weight, ..Chain::new(points, 4, 0.03, seed, Traits::new().sparse()) };
                Settings::new(p()).joint_steps(0).start_on(chain.model(), chain).unwrap().fit().report.parameters[0]
                    .clone()
            })
            .collect();
        let covered =
            fits.iter().filter(|fit| fit.interval.is_some_and(|[low, high]| low < RATE && RATE < high)).count();
        let spread = (fits.iter().map(|fit| (fit.value - RATE).powi(2)).sum::<f64>() / 300.0).sqrt();
        let error = (fits.iter().map(|fit| fit.std_error.unwrap().powi(2)).sum::<f64>() / 300.0).sqrt();
        // Three standard deviations of a count, and of a spread, from 300 draws.
        assert!(
            (274..=296).contains(&covered) && relative(error, spread) < 0.15,
            "{points}: {covered} {error} {spread}"
        );
    }
}

#[test]
fn each_group_has_a_noise_level_of_its_own() {
    let noise = normals(0, 400);
    let residuals = |p: &[f64]| (0..400).map(|k| p[k / 200] - noise[k] * if k < 200 { 1.0 } else { 100.0 }).collect();
    let settings = Settings::new(p()).data(Data::rows(0..200)).data(Data::rows(200..400));
    let fit = settings.start_on(plain(&[1.0, 1.0]), Flat(residuals)).unwrap().fit();
    for (k, level) in [1.0, 100.0].into_iter().enumerate() {
        let (part, mean) = (&noise[200 * k..][..200], noise[200 * k..][..200].iter().sum::<f64>() / 200.0);
        let deviation = level * (part.iter().map(|n| (n - mean).powi(2)).sum::<f64>() / 199.0).sqrt();
        assert!(relative(fit.parameters[k].std_error.unwrap(), deviation / 200_f64.sqrt()) < 1e-7, "{fit}");
    }
}

#[test]
fn without_spare_data_there_are_no_errors_unless_the_noise_is_known() {
    let line = |settings: Settings| fit_curve(&settings, &[0.0, 0.0], &X[..2], &Y[..2], |p, x| p[0] * x + p[1]);
    let fit = line(Settings::new(p()));
    assert_eq!((fit.status, fit.parameters[0].std_error), (Status::Converged, None), "{fit}");
    assert!(fit.no_uncertainty.as_ref().unwrap().contains("sigma"));
    let fit = line(Settings::new(p()).data(Data::rows(0..2).sigma(0.1)));
    assert!(relative(fit.parameters[0].std_error.unwrap(), 0.02_f64.sqrt()) < 1e-8, "{fit}");
}

#[test]
fn the_noise_level_is_in_the_units_of_the_data_whatever_sigma_is_stated() {
    for data in [Data::rows(0..5), Data::rows(0..5).sigma(0.25)] {
        let fit = fit_curve(&Settings::new(p()).data(data), &[0.0, 0.0], &X, &Y, |p, x| p[0] * x + p[1]);
        assert!(relative(fit.uncertainty.as_ref().unwrap().noise[0], slope().1 * 10_f64.sqrt()) < 1e-8, "{fit}");
    }
}

#[test]
fn arithmetic_that_rounds_through_f32_leaves_the_errors_as_they_are() {
    let (t, noise) = (grid(200, -1.0, 1.0), normals(0, 200));
    let exact = |x: f64| 1.0 / (1.0 + (-x).exp());
    for (steepness, middle) in [(8.0, 0.005), (3.0, 1e-4), (40.0, 0.3)] {
        let y: Vec<f64> = t.iter().zip(&noise).map(|(t, n)| exact(steepness * (t - middle)) + 1e-3 * n).collect();
        for fixed in [hjso_engine::Poi::new(), hjso_engine::Poi::new().fixed()] {
            let settings = Settings::new(p()).poi("p[0]", fixed);
            let fit = |sigmoid: &dyn Fn(f64) -> f64| {
                fit_curve(&settings, &[steepness, 0.1], &t, &y, |p, t| sigmoid(p[0] * (t - p[1])))
            };
            let (rounded, smooth) = (fit(&|x| f64::from(exact(f64::from(x as f32)) as f32)), fit(&exact));
            assert_eq!(rounded.status, Status::Converged, "{rounded}");
            assert!(
                relative(rounded.parameters[1].std_error.unwrap(), smooth.parameters[1].std_error.unwrap()) < 1e-3,
                "{rounded}\n{smooth}"
            );
        }
    }
}

#[test]
fn the_variance_of_a_fitted_value_is_that_of_the_same_value_as_a_poi() {
    let mut chain = Chain::new(12, 5, 0.05, 0, Traits::new().sparse());
    let fit =
        Settings::new(p()).data(Data::rows(0..12).sigma(1.0)).start_on(chain.model(), chain.clone()).unwrap().fit();
    let noise = (0..12 + chain.links()).map(|row| f64::from(row < 12)).collect();
    let columns = (0..fit.model.len()).collect();
    let propagation =
        hjso_engine::Propagation::new(&mut chain, &fit.model, columns, noise, Default::default()).unwrap();
    assert!(relative(propagation.variance(&[(0, 2.0)]).sqrt(), 2.0 * fit.parameters[0].std_error.unwrap()) < 1e-6);
}

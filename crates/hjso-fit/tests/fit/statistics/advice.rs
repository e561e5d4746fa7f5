//! A wrong noise model gets a warning that names the setting to mend it, and a right one hardly ever does.

use hjso_fit::{Dataset, Distribution};

use super::reference::*;

fn warnings(data: Dataset) -> String {
    fit(&system("y = A*exp(-k*t)", &[("A", 50.0), ("k", 0.3)]).data(data)).report.warnings.join("\n")
}

/// 60 measurements of a decay, each made by `measure` from the true value and a standard normal number.
fn measured(seed: u64, mut measure: impl FnMut(f64, f64) -> f64) -> Dataset {
    let (t, mut noise) = (grid(60, 0.15), noise(seed));
    table(&t, &t.iter().map(|t| measure(100.0 * (-0.4 * t).exp(), noise())).collect::<Vec<_>>())
}

#[test]
fn each_wrong_noise_model_is_told_its_remedy() {
    let mut slow = 0.0;
    let cases = [
        (measured(0, |y, z| y * (0.1 * z).exp()), "noise = \"lognormal\""),
        (measured(0, |y, z| y + 0.3 * z).noise("y", Distribution::LogNormal), "sd = \"a + b*y\""),
        (measured(0, |y, z| (y + 2.0 * y.sqrt() * z).round().max(0.0)).noise("y", Distribution::Poisson), "sqrt(a*y)"),
        (
            measured(0, |y, z| {
                slow = 0.85 * slow + 0.2 * z;
                y + slow
            }),
            "noise = \"autocorrelated\"",
        ),
    ];
    for (data, remedy) in cases {
        let found = warnings(data);
        assert!(found.contains(remedy), "{remedy}: {found}");
    }
}

#[test]
fn a_right_noise_model_seldom_raises_an_alarm() {
    let alarms = |seed: u64| {
        let sets = [
            measured(seed, |y, z| y + z),
            measured(seed, |y, z| y * (0.1 * z).exp()).noise("y", Distribution::LogNormal),
            measured(seed, |y, z| (y + y.sqrt() * z + (z * z - 1.0) / 6.0).round().max(0.0))
                .noise("y", Distribution::Poisson),
        ];
        sets.into_iter().filter(|data| !warnings(data.clone()).is_empty()).count()
    };
    // At the intended rate of 2 in 1,000, more than 5 in 300 happen once in 20,000 trials.
    let count: usize = (0..100).map(alarms).sum();
    assert!(count <= 5, "{count} alarms");
}

#[test]
fn constant_data_are_missed_by_no_percentage() {
    let t = grid(20, 1.0);
    let report = fit(&system("y = a + t", &[("a", 1.0)]).data(table(&t, &[0.0; 20]))).report;
    assert!(report.reason.starts_with("the fit misses `y`") && !report.reason.contains('%'), "{report}");
}

#[test]
fn a_measurement_that_the_noise_model_cannot_give_is_named() {
    let data = table(&[0.0, 1.0, 2.0, 3.0], &[0.1, 2.1, 3.9, 6.2]).noise("y", Distribution::LogNormal);
    let report = fit(&system("y = b*t", &[("b", 1.0)]).data(data)).report;
    assert!(report.reason.starts_with("the fit gives 0 for `y(t=0)`"), "{report}");
}

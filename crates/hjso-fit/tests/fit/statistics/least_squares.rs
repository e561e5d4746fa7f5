//! Gaussian noise, against the closed forms of a straight line and the conventions of R's `lm`.

use std::f64::consts::TAU;

use hjso_engine::{Control, Flag, Robust, Status};
use hjso_fit::{Dataset, Parameter, Solver, System};

use super::reference::*;

/// Student's t for 10 degrees of freedom, from tables.
const T_10: f64 = 2.228_138_851_986_274;

struct Line {
    t: Vec<f64>,
    y: Vec<f64>,
    centre: f64,
    mean: f64,
    slope: f64,
    /// The sums of the squares of t and y about their means, and of the residuals.
    tt: f64,
    yy: f64,
    rss: f64,
}

fn line() -> Line {
    let (t, mut noise) = (grid(12, 0.5), noise(1));
    let y: Vec<f64> = t.iter().map(|t| 2.0 + 3.0 * t + 0.4 * noise()).collect();
    let [centre, mean] = [&t, &y].map(|all| all.iter().sum::<f64>() / 12.0);
    let sum = |term: &dyn Fn(f64, f64) -> f64| t.iter().zip(&y).map(|(t, y)| term(t - centre, y - mean)).sum::<f64>();
    let (tt, yy, ty) = (sum(&|t, _| t * t), sum(&|_, y| y * y), sum(&|t, y| t * y));
    Line { centre, mean, slope: ty / tt, tt, yy, rss: yy - ty * ty / tt, t, y }
}

fn straight(data: Dataset) -> System {
    system("y = a + b*t", &[("a", 0.0), ("b", 1.0)]).data(data)
}

#[test]
fn a_line_has_the_textbook_errors_and_bands() {
    let Line { t, y, centre, mean, slope, tt, rss, .. } = line();
    let (solution, sigma) = (converged(&straight(table(&t, &y))), (rss / 10.0).sqrt());
    let b = &solution.report.parameters["b"];
    // All that follows is exact but for rounding, which the square root of a cost magnifies.
    assert_near(b.value, slope, 1e-8);
    assert_near(b.std_error, sigma / tt.sqrt(), 1e-8);
    assert_near(b.interval.unwrap()[1], slope + T_10 * sigma / tt.sqrt(), 1e-7);
    assert_near(solution.report.uncertainty.as_ref().unwrap().noise[0], sigma, 1e-8);
    assert_near(solution.observations()[0].sigma, sigma, 1e-8);
    let band = &solution.bands(0, &[("y", &[&[10.0]])]).unwrap()[0];
    let (fitted, leverage) = (mean + slope * (10.0 - centre), 1.0 / 12.0 + (10.0 - centre).powi(2) / tt);
    assert_near(band.curve.as_ref().unwrap()[0][0], fitted - T_10 * sigma * leverage.sqrt(), 1e-7);
    assert_near(band.measurement.as_ref().unwrap()[0][1], fitted + T_10 * sigma * (1.0 + leverage).sqrt(), 1e-7);
}

#[test]
fn statistics_follow_the_conventions_of_r() {
    let Line { t, y, yy, rss, .. } = line();
    let solution = converged(&straight(table(&t, &y)));
    let (statistics, log_likelihood) = (solution.statistics().unwrap(), -6.0 * (TAU.ln() + (rss / 12.0).ln() + 1.0));
    assert_eq!((statistics.points, statistics.free_parameters, solution.chi2()), (12, 2, None));
    assert_near(statistics.rss, rss, 1e-10);
    assert_near(statistics.r_squared, 1.0 - rss / yy, 1e-10);
    assert_near(statistics.log_likelihood, log_likelihood, 1e-10);
    assert_near(statistics.aic, 2.0 * 3.0 - 2.0 * log_likelihood, 1e-10);
    assert_near(statistics.bic, 12_f64.ln() * 3.0 - 2.0 * log_likelihood, 1e-10);
    assert_near(statistics.noise["y"], (rss / 10.0).sqrt(), 1e-10);
}

#[test]
fn a_stated_sigma_gives_chi2_and_is_no_parameter() {
    let Line { t, y, tt, rss, .. } = line();
    let solution = converged(&straight(table(&t, &y).sigma("y", 0.5)));
    assert_near(solution.chi2(), rss / 0.25, 1e-10);
    assert_near(solution.report.loss, 0.5 * rss / 0.25, 1e-10);
    assert_near(solution.report.parameters["b"].std_error, 0.5 / tt.sqrt(), 1e-10);
    assert_near(solution.statistics().unwrap().aic, 4.0 + rss / 0.25 + 12.0 * (0.25 * TAU).ln(), 1e-10);
    let wrong = fit(&straight(table(&t, &y).sigma("y", 0.05))).report;
    assert!(wrong.status == Status::Doubtful && wrong.reason.contains("times the stated noise"), "{wrong}");
}

#[test]
fn fields_in_different_units_have_their_own_sums() {
    let Line { t, y, rss, .. } = line();
    let z: Vec<f64> = y.iter().map(|y| 1e3 * y).collect();
    let both = |data: Dataset| {
        straight(data.column("z", &z[..]))
            .field("z", ["t"])
            .equation("z = c + d*t")
            .parameter("c", 0.0)
            .parameter("d", 1.0)
    };
    let own = converged(&both(table(&t, &y)));
    let statistics = own.statistics().unwrap();
    assert_eq!((statistics.rss, statistics.r_squared), (None, None));
    assert_near(statistics.by_field["z"].rss, 1e6 * rss, 1e-9);
    assert_near(statistics.noise["z"], 1e3 * (rss / 10.0).sqrt(), 1e-9);
    // Each slope rests on its own field's 10 degrees of freedom.
    let d = &own.report.parameters["d"];
    assert_near(d.interval.unwrap()[1] - d.value, T_10 * d.std_error.unwrap(), 1e-6);
    assert_near(fit(&both(table(&t, &y).pooled())).statistics().unwrap().rss, (1e6 + 1.0) * rss, 1e-9);
}

#[test]
fn a_fixed_parameter_is_listed_and_not_counted() {
    let Line { t, y, .. } = line();
    let solution = converged(&straight(table(&t, &y)).fix("a", Some(2.0)));
    let a = &solution.report.parameters["a"];
    assert_eq!((solution.fixed(), a.value, a.std_error, a.flags.len()), (vec!["a"], 2.0, None, 0));
    assert_eq!(solution.statistics().unwrap().free_parameters, 1);
}

#[test]
fn a_far_origin_is_no_lack_of_information() {
    let Line { t, y, slope, tt, rss, .. } = line();
    for origin in [1e6, 1.7e9, 1e11] {
        let far: Vec<f64> = t.iter().map(|t| origin + t).collect();
        let solution = converged(&straight(table(&far, &y)));
        let (b, error) = (&solution.report.parameters["b"], (rss / 10.0 / tt).sqrt());
        // Rounding in a + b*t is 1e-4 of the noise at the farthest.
        assert!((b.value - slope).abs() < 0.05 * error, "{}", solution.report);
        assert_near(b.std_error, error, 1e-3);
    }
}

#[test]
fn a_true_lack_of_information_is_named() {
    let Line { t, y, slope, .. } = line();
    for (formula, words) in [("b*c", "only b*c is"), ("(b + c)", "only b + c is"), ("b/c", "only b/c is")] {
        let system = system(&format!("y = a + {formula}*t"), &[("a", 0.0), ("b", 1.0), ("c", 0.7)]);
        let solution = fit(&system.derived("slope", formula).derived("twice", "2*b").data(table(&t, &y)));
        let report = &solution.report;
        assert!(report.status == Status::Doubtful && report.reason.contains(words), "{report}");
        assert_eq!(report.parameters["c"].flags, [Flag::NotIdentifiable]);
        assert!(report.parameters["a"].std_error.is_some() && solution.derived()["slope"].std_error.is_some());
        assert_near(solution.derived()["slope"].value, slope, 1e-8);
        assert_eq!(solution.derived()["twice"].flags, [Flag::NotIdentifiable]);
    }
}

#[test]
fn a_condition_on_a_curve_holds_exactly() {
    let Line { t, y, .. } = line();
    let solution = converged(&straight(table(&t, &y)).condition("y(t=1) = 5"));
    // A line through (1, 5) has one free parameter.
    let squares: f64 = t.iter().map(|t| (t - 1.0).powi(2)).sum();
    let slope = t.iter().zip(&y).map(|(t, y)| (t - 1.0) * (y - 5.0)).sum::<f64>() / squares;
    let rss: f64 = t.iter().zip(&y).map(|(t, y)| (y - 5.0 - slope * (t - 1.0)).powi(2)).sum();
    assert_near(solution.report.parameters["a"].value, 5.0 - slope, 1e-7);
    assert_near(solution.report.parameters["a"].std_error, (rss / 11.0 / squares).sqrt(), 1e-4);
    assert_eq!(solution.statistics().unwrap().free_parameters, 1);
}

#[test]
fn a_parameter_ends_on_a_bound_that_holds_it() {
    let Line { t, y, mean, centre, .. } = line();
    let system = system("y = a + b*t", &[("a", 0.0)]).parameter("b", Parameter::new(1.0).max(2.9));
    let report = converged(&system.data(table(&t, &y))).report;
    assert_eq!((report.parameters["b"].value, &report.parameters["b"].flags[..]), (2.9, &[Flag::AtBound][..]));
    assert_near(report.parameters["a"].value, mean - 2.9 * centre, 1e-8);
}

#[test]
fn the_profile_of_a_linear_parameter_is_its_interval() {
    let Line { t, y, .. } = line();
    let report = Solver::new().profile(true).solve(&straight(table(&t, &y)), &mut Control::new()).unwrap().report;
    for estimate in report.parameters.values() {
        for (end, linear) in estimate.profile.unwrap().into_iter().zip(estimate.interval.unwrap()) {
            // The search for an end stops within 0.1% of the height.
            assert_near(end.unwrap() - estimate.value, linear - estimate.value, 3e-3);
        }
    }
}

#[test]
fn a_robust_loss_ignores_an_outlier() {
    let Line { t, mut y, slope, tt, .. } = line();
    y[11] -= 15.0;
    for robust in [Robust::Huber(1.345), Robust::Cauchy(2.385)] {
        let solution = fit(&straight(table(&t, &y).robust(robust)));
        // Least squares would be off by 17 of the clean data's standard errors.
        assert!((solution.report.parameters["b"].value - slope).abs() < 3.0 * 0.4 / tt.sqrt(), "{}", solution.report);
        assert_eq!(solution.statistics().unwrap().aic, None);
    }
}

#[test]
fn a_sample_leads_to_the_optimum_of_all_the_rows() {
    let (t, mut noise) = (grid(20_000, 1e-3), noise(2));
    let y: Vec<f64> = t.iter().map(|t| 3.0 * t + noise()).collect();
    let solution = converged(&system("y = b*t", &[("b", 1.0)]).data(table(&t, &y)));
    let slope = t.iter().zip(&y).map(|(t, y)| t * y).sum::<f64>() / t.iter().map(|t| t * t).sum::<f64>();
    assert_near(solution.report.parameters["b"].value, slope, 1e-9);
    assert_eq!(solution.statistics().unwrap().points, 20_000);
}

#[test]
fn exact_data_leave_errors_that_cover_the_rounding() {
    let t = grid(20, 0.5);
    let a =
        converged(&straight(table(&t, &t.iter().map(|t| 2.0 * t).collect::<Vec<_>>()))).report.parameters["a"].clone();
    assert!(a.value.abs() <= a.std_error.unwrap() && a.std_error.unwrap() < 1e-12, "{a:?}");
}

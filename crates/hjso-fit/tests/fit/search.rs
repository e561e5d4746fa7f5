//! Starts that are far from the answer, and data that allow several answers.

use std::f64::consts::TAU;

use hjso_engine::{Control, Status};
use hjso_fit::{Basis, Dataset, Parameter, Solution, Solver, System};

use crate::cases::{assert_agree, assert_finds, decay, decay_data, grid, measure, solve, uniform};

fn curve(equation: &str, t: Vec<f64>, sigma: f64, truth: impl Fn(f64) -> f64) -> System {
    let data = Dataset::new().column("y", measure(&t, sigma, truth)).column("t", t);
    System::new().field("y", ["t"]).equation(equation).data(data)
}

fn at_one(system: System, names: &[&str]) -> System {
    names.iter().fold(system, |system, name| system.parameter(*name, 1.0))
}

/// The fit has converged with `name` within four standard errors of `value`.
#[track_caller]
fn assert_holds(solution: &Solution, name: &str, value: f64) {
    let estimate = &solution.report.parameters[name];
    assert_finds(solution, &[(name, value)], 4.0 * estimate.std_error.unwrap_or(0.0) / value.abs());
}

#[test]
fn a_frequency_is_found_in_whatever_form_a_parameter_sets_it() {
    let truth = |t: f64| 0.4 + 2.0 * (17.3 * t + 0.8).sin();
    for (equation, value) in [
        ("y = c + a*sin(p*t + b)", 17.3),
        ("y = c + a*cos(2*pi*(t - b)/p)", TAU / 17.3),
        ("y = c + a*sin(sqrt(p)*t) + b*cos(sqrt(p)*t)", 17.3 * 17.3),
        ("y = c + a*sin(p*t + b)^2", 17.3 / 2.0),
    ] {
        let solution = solve(&at_one(curve(equation, grid(0.0, 20.0, 300), 0.2, truth), &["a", "b", "c", "p"]));
        assert_holds(&solution, "p", value);
        assert!(solution.optima().is_empty(), "{equation}: {:?}", solution.optima());
    }
}

#[test]
fn a_weak_second_frequency_is_found_in_what_the_first_leaves() {
    let truth = |t: f64| 3.0 * (2.2 * t).sin() + 0.3 * (9.1 * t).sin();
    let system = curve("y = a*sin(v*t) + b*sin(w*t)", grid(0.0, 40.0, 400), 0.1, truth);
    let report = solve(&at_one(system, &["a", "b", "v", "w"])).report;
    let (v, w) = (report.parameters["v"].value, report.parameters["w"].value);
    // Four standard errors of the weak one.
    assert!((v.min(w) - 2.2).abs() < 4e-3 && (v.max(w) - 9.1).abs() < 4e-3, "{report}");
}

#[test]
fn amplitudes_keep_their_signs_and_phases_lie_within_half_a_turn_of_their_starts() {
    let truth = |t: f64| 2.0 * (20.0 * t + 1.0).cos() + 1.5 * (27.0 * t - 2.0).cos();
    let system = curve("y = a*cos(u*t + p) + b*cos(v*t + q)", grid(0.0, 10.0, 400), 0.1, truth);
    let report = solve(&at_one(system, &["a", "b", "u", "v"]).parameter("p", 0.0).parameter("q", 0.0)).report;
    let [a, b, p, q] = ["a", "b", "p", "q"].map(|name| report.parameters[name].value);
    // Five standard errors of a phase. The two waves may trade places.
    assert!(a > 0.0 && b > 0.0 && (p.max(q) - 1.0).abs() < 0.05 && (p.min(q) + 2.0).abs() < 0.05, "{report}");
}

#[test]
fn the_lowest_alias_within_the_bounds_wins() {
    let system = curve("y = a*sin(w*t)", grid(0.0, 99.0, 100), 0.1, |t| (1.1 * t).sin()).parameter("a", 1.0);
    let from_an_alias = solve(&system.clone().parameter("w", 1.1 + TAU));
    assert_holds(&from_an_alias, "w", 1.1);
    assert!(from_an_alias.optima().is_empty() && from_an_alias.report.warnings.is_empty());
    assert_holds(&solve(&system.parameter("w", Parameter::new(8.0).min(6.5))), "w", 1.1 + TAU);
}

#[test]
fn uneven_times_reveal_an_oscillator_that_is_faster_than_they_are() {
    let t: Vec<f64> = uniform(80, 3).iter().map(|share| 20.0 * share).collect();
    let system = curve("y_tt + k*y = 0", t, 0.05, |t| (21.0 * t).cos()).condition("y(t=0) = 1");
    assert_holds(&solve(&system.condition("y_t(t=0) = 0").parameter("k", 1.0)), "k", 441.0);
}

#[test]
fn rates_that_can_trade_places_are_both_listed() {
    let truth = |t: f64| 10.0 * ((-0.2 * t).exp() - (-1.5 * t).exp());
    let system = curve("y = d*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))", grid(0.2, 12.0, 30), 0.1, truth);
    let rate = |start: f64| Parameter::new(start).min(0.01).max(10.0);
    let system = system.parameter("d", 5.0).parameter("ka", rate(1.0)).parameter("ke", rate(0.3));
    let solution = Solver::new().starts(30).solve(&system, &mut Control::new()).unwrap();
    assert_holds(&solution, "ka", 1.5);
    let [own, twin] = solution.optima() else { panic!("{:?}", solution.optima()) };
    assert!((twin.parameters["ke"] / own.parameters["ka"] - 1.0).abs() < 1e-2 && twin.deviance.abs() < 1e-2);
    assert!(solution.report.warnings.iter().any(|warning| warning.contains("another optimum")));
    assert!(solution.deviances().len() > 20 && solution.deviances().is_sorted());
}

#[test]
fn the_sign_of_the_start_is_kept_where_both_fit() {
    for start in [-3.0, 3.0] {
        assert_holds(
            &solve(&decay("y_t = -c^2*y").parameter("c", start).data(decay_data(0.01))),
            "c",
            0.6_f64.sqrt().copysign(start),
        );
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let system = decay("y_t = -k*y^n").parameter("k", 1.0).parameter("n", 2.0).data(decay_data(0.01));
    for solver in [Solver::new().starts(12), Solver::new().basis(Basis::Splines).starts(4)] {
        let on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let solution = pool.install(|| solver.solve(&system, &mut Control::new()).unwrap());
            (solution.deviances().to_vec(), solution.report.parameters)
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn a_solution_that_lacks_a_condition_is_doubtful_and_the_condition_is_named() {
    let spring = System::new().field("y", ["t"]).equation("y_tt = -4*y").condition("y(t=0) = 1").domain("t", 0.0, 3.0);
    let rod = System::new().field("u", ["x", "t"]).equation("u_t = u_xx").domain("x", 0.0, 1.0).domain("t", 0.0, 0.1);
    let (start, ends) = ("u(t=0) = sin(pi*x)", ["u(x=0) = 0", "u(x=1) = t"]);
    for (system, words) in [
        (spring, "y_t(t=0)"),
        (rod.clone().condition(start).condition(ends[0]), "along `x`"),
        (rod.condition(ends[0]).condition(ends[1]), "u(t=0)"),
    ] {
        let report = solve(&system).report;
        assert_eq!(report.status, Status::Doubtful, "{report}");
        assert!(report.reason.contains(words), "{report}");
    }
}

#[test]
fn staying_finite_at_a_centre_stands_in_for_a_condition() {
    let disc = System::new().field("u", ["r"]).equation("u_rr + u_r/r = -4").condition("u(r=1) = 0");
    let solution = solve(&disc.domain("r", 0.0, 1.0));
    assert_finds(&solution, &[], 0.0);
    assert!((solution.evaluate("u", &[&[0.5]]).unwrap()[0] - 0.75).abs() < 1e-5); // ten times the tolerance
}

#[test]
fn the_place_of_a_switch_is_found_from_afar() {
    let t = grid(0.0, 100.0, 201);
    let kink = curve("y = a + if(t < p, 0, b*(t - p))", t.clone(), 0.2, |t| 2.0 + 0.3 * (t - 71.2).max(0.0));
    assert_holds(&solve(&at_one(kink, &["a", "b", "p"])), "p", 71.2);
    let step = curve("y = if(t < p, a, b)", t, 0.2, |t| if t < 71.2 { 2.0 } else { 5.0 });
    let report = solve(&at_one(step, &["a", "b", "p"])).report;
    assert!((71.0..=71.5).contains(&report.parameters["p"].value), "{report}"); // between two measurements
}

#[test]
fn the_data_choose_the_root_of_an_implicit_surface() {
    let (l, p): (Vec<f64>, Vec<f64>) = (0..48).map(|k| (f64::from(k / 4) * 0.5, 1.0 + f64::from(k % 4))).unzip();
    let bound = |k: f64| {
        let (l, p) = (l[k as usize], p[k as usize]);
        1.5 * (l + p + 0.7 - ((l + p + 0.7).powi(2) - 4.0 * l * p).sqrt())
    };
    let data = Dataset::new().column("y", measure(&(0..48).map(f64::from).collect::<Vec<_>>(), 0.03, bound));
    let base = System::new().field("y", ["L", "P"]).data(data.column("L", l).column("P", p));
    let base = base.parameter("K", 10.0).parameter("gain", 1.0);
    let closed = base.clone().equation("y = gain/2*(L + P + K - sqrt((L + P + K)^2 - 4*L*P))");
    let implicit = base.field("C", ["L", "P"]).equation("K*C = (P - C)*(L - C)").equation("y = gain*C");
    assert_agree(&solve(&implicit), &solve(&closed), 2e-3); // the accuracy of a fit
}

//! Fits that must not end as a plain success.

use hjso_engine::{Flag, Report, Status};
use hjso_fit::{Dataset, Parameter, System};

use crate::cases::{assert_finds, decay, decay_data, grid, measure, solve};

#[track_caller]
fn assert_doubtful(system: &System, words: &str) -> Report {
    let report = solve(system).report;
    assert_eq!(report.status, Status::Doubtful, "{report}");
    assert!(report.warnings.iter().any(|warning| warning.contains(words)), "{report}");
    report
}

fn ringing() -> Dataset {
    let t = grid(0.0, 10.0, 80);
    Dataset::new().column("y", measure(&t, 0.02, |t| (-0.2 * t).exp() * (3.0 * t).cos())).column("t", t)
}

#[test]
fn a_sum_and_a_product_are_named() {
    for (equation, words) in [("y_t = -(a + b)*y", "a + b"), ("y_t = -a*b*y", "a*b")] {
        let report =
            assert_doubtful(&decay(equation).parameter("a", 1.0).parameter("b", 2.0).data(decay_data(0.01)), words);
        assert!(report.parameters.values().all(|estimate| estimate.flags == [Flag::NotIdentifiable]));
    }
}

#[test]
fn an_unused_parameter_is_flagged_and_the_other_still_found() {
    let report =
        assert_doubtful(&decay("y_t = -a*y").parameter("a", 1.0).parameter("b", 2.0).data(decay_data(0.0)), "b");
    assert_eq!(report.parameters["b"].flags, [Flag::Unused]);
    assert!((report.parameters["a"].value - 0.6).abs() < 1e-6); // the solver's tolerance
}

#[test]
fn a_parameter_that_a_hidden_field_can_absorb_is_flagged() {
    let system = decay("y_t = -a*z").field("z", ["t"]).equation("z_t = -b*z").parameter("a", 1.0).parameter("b", 1.0);
    let report = assert_doubtful(&system.data(decay_data(0.01)), "only a*z(t=0) is determined");
    assert!(report.parameters["b"].flags.is_empty());
}

#[test]
fn parameters_that_only_scale_an_equation_are_flagged_and_their_ratios_found() {
    let spring = |equation: &str| System::new().field("y", ["t"]).equation(equation).data(ringing());
    let known = solve(&spring("y_tt + c*y_t + k*y = 0").parameter("c", 1.0).parameter("k", 5.0)).report;
    for starts in [[1.0, 1.0, 5.0], [1e-12, 0.0, 1e-11], [0.0; 3]] {
        let system = ["m", "c", "k"].into_iter().zip(starts);
        let system =
            system.fold(spring("m*y_tt + c*y_t + k*y = 0"), |system, (name, start)| system.parameter(name, start));
        let report = assert_doubtful(&system, "only c/m, k/m can be known");
        assert!(report.parameters.values().all(|estimate| estimate.flags == [Flag::NotIdentifiable]), "{report}");
        for name in ["c", "k"] {
            let ratio = report.parameters[name].value / report.parameters["m"].value;
            assert!((ratio / known.parameters[name].value - 1.0).abs() < 1e-5, "{report}"); // ten times the tolerance
        }
    }
}

#[test]
fn an_equation_that_its_tied_parameters_switch_off_is_caught() {
    let system =
        System::new().field("y", ["t"]).equation("m*y_tt + c*y_t + k*y = 0").condition("k = 9*m").data(ringing());
    let report = assert_doubtful(&system.parameter("m", 1.0).parameter("c", 1.0).parameter("k", 5.0), "m, c and k");
    assert!(report.parameters.values().all(|estimate| estimate.flags == [Flag::NotIdentifiable]), "{report}");
}

#[test]
fn the_combination_that_survives_scaling_is_named_and_other_parameters_keep_their_errors() {
    for (equation, names, combination) in [
        ("C*y_t = (base - y)/R", &["C", "R"][..], "only R*C can"),
        ("rho*cp*y_t = h*(base - y)", &["rho", "cp", "h"], "only h/rho/cp can"),
    ] {
        let system =
            names.iter().fold(decay(equation).parameter("base", 0.5), |system, name| system.parameter(*name, 2.0));
        let report = assert_doubtful(&system.data(decay_data(0.01)), combination);
        assert!(names.iter().all(|name| report.parameters[*name].flags == [Flag::NotIdentifiable]), "{report}");
        let base = &report.parameters["base"];
        assert!(base.flags.is_empty() && base.value.abs() < 4.0 * base.std_error.unwrap(), "{report}");
    }
}

#[test]
fn one_known_term_or_condition_fixes_the_scale_however_small_it_is() {
    let t = grid(0.0, 5.0, 30);
    let rise = Dataset::new().column("y", measure(&t, 0.0, |t| 1.0 - (-0.5 * t).exp())).column("t", t);
    let driven = System::new().field("y", ["t"]).equation("a*y_t + b*y = 1e-18").condition("y(t=0) = 0").data(rise);
    let solution = solve(&driven.parameter("a", 1e-17).parameter("b", 1e-17));
    assert_finds(&solution, &[("a", 2e-18), ("b", 1e-18)], 1e-5);
    let tied = decay("a*y_t + b*y = 0").condition("a*y_t(t=0) = -3").parameter("a", 1.0).parameter("b", 1.0);
    assert_finds(&solve(&tied.data(decay_data(0.0))), &[("a", 5.0), ("b", 3.0)], 1e-5);
}

#[test]
fn a_model_of_the_wrong_shape_is_doubtful() {
    assert_doubtful(&decay("y_t = -k*y").parameter("k", 1.0).data(ringing()), "the model may be wrong");
}

#[test]
fn a_miss_beyond_the_stated_noise_is_doubtful() {
    let system = decay("y_t = -k*y").parameter("k", 1.0);
    assert_doubtful(&system.clone().data(decay_data(0.01).sigma("y", 0.002)), "stated noise");
    assert_finds(&solve(&system.data(decay_data(0.01).sigma("y", 0.01))), &[("k", 0.6)], 0.03); // four standard errors
}

#[test]
fn conditions_that_contradict_each_other_are_doubtful() {
    assert_doubtful(
        &decay("y_t = -k*y").condition("y(t=1) = 0.5").condition("y(t=2) = 0.4").parameter("k", 1.0),
        "is not met",
    );
}

#[test]
fn a_bound_that_wins_is_flagged_and_converged() {
    let solution =
        solve(&decay("y_t = -k*y").parameter("k", Parameter::new(0.0).min(0.0).max(0.5)).data(decay_data(0.01)));
    assert_finds(&solution, &[("k", 0.5)], 0.0);
    assert_eq!(solution.report.parameters["k"].flags, [Flag::AtBound]);
}

#[test]
fn an_equation_that_is_never_finite_fails_by_name() {
    let report = solve(&decay("y_t = k*log(-1 - y^2)").parameter("k", 1.0).data(decay_data(0.01))).report;
    assert_eq!(report.status, Status::Failed);
    assert!(report.reason.contains("`y`") && report.reason.contains("t = 0"), "{report}");
}

#[test]
fn a_parameter_that_an_unknown_function_can_absorb_is_flagged_though_the_fit_is_exact() {
    let system = decay("y_t = -k*y + f").field("f", ["t"]).parameter("k", 1.0);
    let report = assert_doubtful(&system.data(decay_data(0.0)), "do not determine k");
    assert_eq!(report.parameters["k"].flags, [Flag::NotIdentifiable]);
}

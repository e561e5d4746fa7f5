//! What the formulas of a statement read and compute.

use hjso_fit::checked::{Feature, Input, Statement};
use hjso_fit::{Dataset, Interpolation, System};

use crate::reading::{at, derivative, stated, value};

const T: Input = Input::Variable(0);

fn decay() -> System {
    System::new().field("y", ["t"]).parameter("k", 1.0).domain("t", 0.0, 10.0)
}

#[test]
fn a_declared_name_wins_over_every_new_word() {
    let statement = stated(
        r#"fields = ["T(x)", "T_n(x)"]
        equations = ["T_xx = erf + if*or + and*integral", "T_n = gamma*T"]
        conditions = ["T_n(x=0) = 1", "T(x=1) = 0"]
        constants = { erf = 2, if = 3, or = 5, and = 7, integral = 11, gamma = 13 }"#,
        &[],
    );
    assert_eq!(value(&statement.relations[0].formula, &[(derivative(0, [2, 0]), 0.0)]), -94.0);
    assert_eq!(value(&statement.relations[1].formula, &[(at(0, 0.0), 1.0)]), 12.0);
    assert_eq!(statement.features(), []);
}

#[test]
fn definitions_are_substituted_in_any_order() {
    let equations = ["a = 2*b", "b = c + 1", "c = y^2", "y_t = -k*a"];
    for order in [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]] {
        let fields = ["a", "b", "c"].into_iter().fold(decay(), |system, name| system.field(name, ["t"]));
        let statement =
            Statement::new(&order.into_iter().fold(fields, |system, k| system.equation(equations[k]))).unwrap();
        assert_eq!(statement.unknown, [0]);
        assert_eq!(value(&statement.values[1], &[(Input::value_of(0), 3.0)]), 20.0);
    }
}

#[test]
fn a_delay_of_a_field_given_outright_delays_all_that_it_reads() {
    let system =
        decay().field("z", ["t"]).equation("z = t*y").equation("y_t = z(t = t - k) + y(t = t - k) + y(t = t/2)");
    let statement = Statement::new(&system).unwrap();
    let [fixed, growing] = &statement.terms.delays[..] else { panic!("{:?}", statement.terms.delays) };
    assert_eq!(fixed.lag.inputs, [Input::Parameter(0)]);
    assert_eq!((value(&fixed.lag, &[(Input::Parameter(0), 2.0)]), value(&growing.lag, &[(T, 6.0)])), (2.0, 3.0));
    let gap = |time| {
        let known = [(T, time), (Input::Parameter(0), 2.0), (Input::Delayed(0), 10.0), (Input::Delayed(1), 0.0)];
        value(&statement.relations[0].formula, &[&known[..], &[(derivative(0, [1, 0]), 0.0)]].concat())
    };
    // Before the start, z holds its initial value, which is 0.
    assert_eq!([gap(5.0), gap(1.0)], [-40.0, -10.0]);
}

#[test]
fn an_input_at_a_known_time_or_shift_needs_nothing_of_a_method() {
    let data = Dataset::new().column("t", [0.0, 10.0]).column("u", [4.0, 24.0]);
    let system = decay().input("u", Interpolation::Linear).data(data).condition("y(t=0) = u");
    let statement = Statement::new(&system.clone().equation("y_t = u(t = t - 3) - k*y")).unwrap();
    assert_eq!(statement.features(), [Feature::Signals]);
    assert_eq!(value(&statement.relations[1].formula, &[(at(0, 0.0), 5.0)]), 1.0);
    let shifted = &statement.experiments[0].signals[1];
    assert_eq!([1.0, 3.0, 8.0].map(|time| shifted.at(time)), [4.0, 4.0, 14.0]);
    assert!(statement.relations[0].formula.inputs.contains(&Input::Signal(1)));
    let statement = Statement::new(&system.equation("y_t = u(t = t - k) - y")).unwrap();
    assert_eq!(statement.features(), [Feature::Signals, Feature::Readings]);
}

#[test]
fn a_bracket_is_kept_whole_and_also_expanded() {
    for (flux, heat) in [("q = 0*T", "T_t = (k*T_x)_x"), ("q = -k*T_x", "T_t = -q_x"), ("q = (k*T_x)_x", "T_t = q")] {
        let rod = System::new().field("T", ["x", "t"]).field("k", ["x"]).field("q", ["x", "t"]);
        let rod = rod.domain("x", 0.0, 1.0).domain("t", 0.0, 1.0).equation(flux).equation(heat);
        let statement = Statement::new(&rod.equation("k = if(x < 0.4, x^2, 5)")).unwrap();
        assert_eq!(statement.features(), [Feature::Switches, Feature::Brackets]);
        let ([relation], [bracket]) = (&statement.relations[..], &statement.terms.brackets[..]) else {
            panic!("{heat}")
        };
        let mut known =
            vec![(T, 0.25), (derivative(0, [0, 1]), 1.0), (derivative(0, [1, 0]), 4.0), (derivative(0, [2, 0]), 16.0)];
        assert_eq!((value(&bracket.inner, &known).abs(), bracket.order), (0.25, [1, 0, 0, 0]));
        known.push((Input::Bracket(0), value(&bracket.expanded, &known)));
        assert_eq!(
            [&relation.formula, relation.divergence.as_ref().unwrap()].map(|form| value(form, &known)),
            [-2.0; 2]
        );
    }
}

#[test]
fn the_chain_rule_passes_through_an_unknown_function() {
    let statement = Statement::new(&decay().function("f", ["s"]).equation("(f(y^2))_t = k")).unwrap();
    let formula = &statement.relations[0].formula;
    let Some(&Input::Function(slope)) = formula.inputs.iter().find(|input| matches!(input, Input::Function(_))) else {
        panic!()
    };
    assert_eq!(statement.terms.applications[slope].order, [1, 0, 0, 0]);
    let known = [
        (Input::Function(slope), 5.0),
        (Input::value_of(0), 3.0),
        (derivative(0, [1, 0]), 7.0),
        (Input::Parameter(0), 0.0),
    ];
    assert_eq!(value(formula, &known), 210.0);
}

#[test]
fn a_normal_derivative_on_a_face_points_outwards() {
    let rod = decay().equation("y_tt = k").condition("y_n(t=0) = 0").condition("y_n(t=10) = 0");
    let statement = Statement::new(&rod).unwrap();
    assert_eq!([1, 2].map(|k| statement.relations[k].formula.value(|_| 1.0)), [-1.0, 1.0]);
}

#[test]
fn a_condition_on_an_edge_reads_everything_there() {
    let plate =
        System::new().field("T", ["x", "y"]).field("F", ["x", "y"]).domain("x", -1.0, 1.0).domain("y", -1.0, 1.0);
    let plate = plate.equation("F = T^2").equation("T_xx + T_yy = 0").condition("F_n(notch) = x*T + T(x=0, y=0)");
    // The hole is far smaller than the cells of the first search for it.
    let plate = plate
        .edge("notch", "x < 0 or y < 0")
        .edge("hole", "(x + 0.337)^2 + (y - 0.123)^2 > 1e-8")
        .edge("side", "x < 1");
    let statement = Statement::new(&plate).unwrap();
    let condition = &statement.relations[1];
    assert_eq!((condition.edge, &condition.free[..]), (Some(0), &[0, 1][..]));
    let centre = Input::Field { field: 0, order: [0; 4], at: [Some(0.0), Some(0.0), None, None] };
    let known = [(Input::Normal { field: 0, at: [None; 4] }, 5.0), (Input::value_of(0), 3.0), (T, 2.0), (centre, 1.0)];
    assert_eq!(value(&condition.formula, &known), 23.0);
    let notch = &statement.edges[0];
    assert_eq!((value(&notch.level, &[(T, 0.5), (Input::Variable(1), -0.25)]), notch.pieces.len()), (-0.25, 2));
}

#[test]
fn a_derived_point_past_the_data_stretches_time_but_no_integral() {
    let data = Dataset::new().column("t", [1.0, 4.0]).column("y", [2.0, 1.0]);
    let system =
        System::new().field("y", ["t"]).equation("y_t = -k*y").condition("y(t=0) = 3").parameter("k", 1.0).data(data);
    let system = system.derived("ratio", "late/area").derived("area", "integral(y, t)").derived("late", "y(t=18)");
    let statement =
        Statement::new(&system.derived("half", "y(t=log(2)/k)").derived("part", "integral(y, t, 1, 2*k)")).unwrap();
    assert_eq!((statement.variables[0].high, statement.experiments[0].variables[0].high), (18.0, 18.0));
    let limits = |k: usize| statement.terms.integrals[k].limits[0].each_ref().map(|end| end.value(|_| 1.5));
    assert_eq!([limits(0), limits(1)], [[0.0, 4.0], [1.0, 3.0]]);
    assert_eq!(value(&statement.derived[0].formula, &[(at(0, 18.0), 6.0), (Input::Integral(0), 3.0)]), 2.0);
    assert_eq!((statement.terms.probes.len(), statement.features()), (1, vec![Feature::Derived]));
}

#[test]
fn a_jump_that_a_derivative_would_miss_is_told_of() {
    let wall = decay().field("c", ["t"]).equation("c = if(t < 4, 1, k)");
    let warnings = |equation: &str| Statement::new(&wall.clone().equation(equation)).unwrap().warnings;
    assert!(warnings("c*y_tt + c_t*y_t = 0")[0].contains("a jump of `c` has no effect"));
    assert_eq!(warnings("(c*y_t)_t = 0"), [""; 0]);
}

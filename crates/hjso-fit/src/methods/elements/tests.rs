//! Solutions and their derivatives by the parameters, against closed forms.

use std::sync::Arc;

use hjso_formula::Expr;

use super::Galerkin;
use crate::data::{Points, Statement};
use crate::methods::fitted::Query;
use crate::methods::forward::{Forward, Prediction, Refinement, Request};
use crate::methods::meter::Meter;
use crate::model::{Events, System};

/// A system for the field `u`, with the parameters a = 0.7 and b = 1.3.
fn system(ranges: &[(&str, f64, f64)], equations: &[&str], conditions: &[&str]) -> System {
    let mut system =
        System::new().field("u", ranges.iter().map(|range| range.0)).parameter("a", 0.7).parameter("b", 1.3);
    system = ranges.iter().fold(system, |system, &(name, low, high)| system.domain(name, low, high));
    system = equations.iter().fold(system, |system, &text| system.equation(text));
    conditions.iter().fold(system, |system, &text| system.condition(text))
}

fn series(count: usize, term: impl Fn(usize) -> String) -> String {
    (0..count).map(term).collect::<Vec<_>>().join(" + ")
}

/// The errors of `u` and of its derivatives by both parameters, as shares of the `exact` ones' size.
fn errors(statement: &Statement, forward: &dyn Forward, exact: &Expr) -> [f64; 3] {
    let (all, starts): (Vec<usize>, _) = ((0..statement.variables.len()).collect(), statement.starts());
    let points = Arc::new(Points::scattered(&statement.variables, &all, 60, 2));
    let plan = forward.plan(0, &[Query { formula: statement.values[0].clone(), points: points.clone() }]).unwrap();
    let mut found = Prediction::default();
    plan.predict(&starts, Request { tolerance: 1e-8, derivatives: true }, &Meter::unlimited(), &mut found).unwrap();
    let inside: Vec<usize> = (0..points.len).filter(|&k| found.values[k].is_finite()).collect();
    assert!(inside.len() > 15 && (inside.len() == points.len) == statement.edges.is_empty());
    [None, Some(0), Some(1)].map(|by| {
        let (expr, mut error, mut size) = (by.map_or(exact.clone(), |by| exact.derivative(by)), 0.0, 1e-6);
        for &k in &inside {
            let wanted =
                expr.value(&starts.iter().copied().chain(points.get(k).into_iter().flatten()).collect::<Vec<_>>());
            let value = by.map_or(found.values[k], |by| found.jacobian[2 * k + by]);
            (error, size) = (error + (value - wanted).powi(2), size + wanted * wanted);
        }
        (error / size).sqrt()
    })
}

/// Three refinements suffice to bring the errors of the values and of the derivatives below these.
fn check(system: System, exact: &str, [of_values, of_slopes]: [f64; 2]) {
    let statement = Arc::new(Statement::new(&system).unwrap());
    let names: Vec<&str> =
        ["a", "b"].into_iter().chain(statement.variables.iter().map(|one| one.name.as_str())).collect();
    let (exact, mut seen) = (Expr::parse(exact, &names).unwrap(), Vec::new());
    let mut forward: Arc<dyn Forward> = Arc::new(Galerkin::of(&statement).unwrap());
    for _ in 0..=3 {
        let errors = errors(&statement, &*forward, &exact);
        if errors[0] < of_values && errors[1].max(errors[2]) < of_slopes {
            return;
        }
        seen.push((errors, forward.describe()));
        let Refinement::Finer(finer) = forward.refined(&[statement.starts()], &Meter::unlimited()).unwrap() else {
            break;
        };
        forward = finer;
    }
    panic!("{seen:?}");
}

const UNIT: [(&str, f64, f64); 2] = [("x", 0.0, 1.0), ("t", 0.0, 1.0)];
const SQUARE: [(&str, f64, f64); 2] = [("x", -1.0, 1.0), ("y", -1.0, 1.0)];

#[test]
fn a_ball_in_a_bath_meets_its_series_though_the_conditions_jump() {
    let ball = system(&UNIT, &["u_t = 0.2*a*(u_xx + 2/x*u_x)"], &["u(t=0) = 0", "u_x(x=0) = 0", "u(x=1) = b"]);
    let term = |k: usize| format!("{}*sin({n}*pi*x)/({n}*pi*x)*exp(-0.2*a*({n}*pi)^2*t)", [-2, 2][k % 2], n = k + 1);
    check(ball, &format!("b*(1 + {})", series(60, term)), [2e-5, 2e-4]);
}

#[test]
fn a_narrow_pulse_travels_and_is_reflected() {
    let conditions = ["u(t=0) = b*exp(-((x - 0.5)/0.04)^2)", "u_t(t=0) = 0", "u(x=0) = 0", "u_x(x=1) = 0"];
    let images = [(1, 0.5), (-1, -0.5), (1, 1.5)];
    let term =
        |k: usize| format!("{}*exp(-((x + {}*a*t - {})/0.04)^2)", images[k / 2].0, [1, -1][k % 2], images[k / 2].1);
    check(system(&UNIT, &["u_tt = a^2*u_xx"], &conditions), &format!("b/2*({})", series(6, term)), [1e-4, 1e-3]);
}

#[test]
fn a_shock_moves_at_its_speed() {
    let front = |x: &str, t: &str| format!("a*(1 - tanh(a*({x} - 0.2 - a*{t})/(0.02*b)))");
    let conditions = [
        format!("u(t=0) = {}", front("x", "0")),
        format!("u(x=0) = {}", front("0", "t")),
        format!("u(x=1) = {}", front("1", "t")),
    ];
    check(
        system(&UNIT, &["u_t + u*u_x = 0.01*b*u_xx"], &conditions.each_ref().map(String::as_str)),
        &front("x", "t"),
        [1e-4, 2e-3],
    );
}

#[test]
fn a_soliton_crosses_a_periodic_seam() {
    let wave = |t: &str| series(3, |k| format!("2*a^2*9/cosh(3*a*(x - 3 + {} - 36*a^2*b*{t}))^2", 10 * k as i32 - 10));
    let start = format!("u(t=0) = {}", wave("0"));
    let conditions = [&start, "u(x=-5) = u(x=5)", "u_x(x=-5) = u_x(x=5)", "u_xx(x=-5) = u_xx(x=5)"];
    check(
        system(&[("x", -5.0, 5.0), ("t", 0.0, 0.15)], &["u_t + b*(6*u*u_x + u_xxx) = 0"], &conditions),
        &wave("t"),
        [1e-4, 1e-3],
    );
}

#[test]
fn beams_bend_and_swing() {
    let cantilever = ["u(x=0) = 0", "u_x(x=0) = 0", "u_xx(x=1) = 0", "a*u_xxx(x=1) = -b"];
    check(
        system(&UNIT[..1], &["a*u_xxxx = 1"], &cantilever),
        "(x^4 - 4*x^3 + 6*x^2)/(24*a) + b*x^2*(3 - x)/(6*a)",
        [1e-7; 2],
    );
    let hinged = ["u(x=0) = 0", "u_xx(x=0) = 0", "u(x=1) = 0", "u_xx(x=1) = 0", "u(t=0) = b*sin(pi*x)", "u_t(t=0) = 0"];
    check(system(&UNIT, &["u_tt + (a^2*u_xx)_xx = 0"], &hinged), "b*sin(pi*x)*cos(a*pi^2*t)", [1e-6, 1e-5]);
}

#[test]
fn a_layer_keeps_its_flux_also_where_a_parameter_places_it() {
    let ends = ["u(x=0) = 0", "u(x=1) = 1"];
    let wall = system(&UNIT[..1], &["(if(x < a, b, 0.1)*u_x)_x = 0"], &ends);
    check(wall, "if(x < a, x/b, a/b + (x - a)/0.1)/(a/b + (1 - a)/0.1)", [1e-8, 1e-5]);
    // Without a bracket it is the slope that is continuous.
    let exact = "if(x < a, x^2/(2*b), a^2/(2*b) + a/b*(x - a) + (x - a)^2/2) - x*(a/b + 1 - a)";
    check(system(&UNIT[..1], &["if(x < a, b, 1)*u_xx = 1"], &["u(x=0) = 0", "u_x(x=1) = 0"]), exact, [1e-8, 1e-5]);
}

#[test]
fn a_conductivity_may_depend_on_the_field_and_a_wall_may_radiate() {
    let conditions = ["u(x=0) = 1", "a*u(x=1)*u_x(x=1) = a*b/2 + (1 + b)^2 - u(x=1)^4"];
    check(system(&UNIT[..1], &["(a*u*u_x)_x = 0"], &conditions), "sqrt(1 + b*x)", [1e-8, 1e-5]);
}

#[test]
fn switches_and_events_are_met_at_times_that_parameters_set() {
    let conditions = ["u(t=0) = sin(pi*x)", "u(x=0) = 0", "u(x=1) = 0"];
    let rod =
        system(&UNIT, &["u_t = if(t < a, 0.1, 0.3)*u_xx"], &conditions).events(Events::at("t", [0.25]).set("u", "b*u"));
    check(rod, "if(t > 0.25, b, 1)*sin(pi*x)*exp(-pi^2*(0.1*min(t, a) + 0.3*max(t - a, 0)))", [1e-6, 1e-4]);
}

#[test]
fn time_may_run_back_from_a_final_condition_and_a_field_may_have_no_rate() {
    let conditions = ["u(t=1) = b*cos(pi*x)", "u_x(x=0) = 0", "u_x(x=1) = 0", "v_x(x=0) = 0", "v_x(x=1) = 0"];
    let pair = system(&UNIT, &["u_t + 0.1*a*u_xx = v", "v_xx = v - u"], &conditions).field("v", ["x", "t"]);
    check(pair, "b*cos(pi*x)*exp((t - 1)*(0.1*a*pi^2 + 1/(1 + pi^2)))", [1e-6, 1e-5]);
}

#[test]
fn a_quenched_plate_meets_its_series() {
    let conditions = ["u(t=0) = 1", "u(x=-1) = 0", "u(x=1) = 0", "u(y=-1) = 0", "u(y=1) = 0"];
    let plate = system(&[SQUARE[0], SQUARE[1], ("t", 0.0, 0.5)], &["u_t = a*u_xx + b*u_yy"], &conditions);
    let rod = |x: &str, k: &str| {
        series(40, |n| {
            format!("{}/({m}*pi)*cos({m}*pi*{x})*exp(-{k}*({m}*pi)^2*t)", [2, -2][n % 2], m = n as f64 + 0.5)
        })
    };
    check(plate, &format!("({})*({})", rod("x", "a"), rod("y", "b")), [1e-4, 1e-3]);
}

/// A ring that is heated at its bore and cooled at its rim.
fn ring() -> System {
    system(&SQUARE, &["u_xx + u_yy = 0"], &["a*u_n(bore) = 1", "a*u_n(rim) = -b*u(rim)"])
        .edge("rim", "x^2 + y^2 < 1")
        .edge("bore", "x^2 + y^2 > 0.09")
}

#[test]
fn a_ring_takes_fluxes_and_values_on_its_curved_edges() {
    // A point that is only just outside is read on the edge.
    let exact = "0.3/b - 0.15/a*log(min(max(x^2 + y^2, 0.09), 1))";
    check(ring(), exact, [1e-4; 2]);
}

#[test]
fn a_bore_may_move_with_a_parameter() {
    let moving = system(&SQUARE, &["u_xx + u_yy = 0"], &["u(rim) = 0", "u(bore) = b"]).edge("rim", "x^2 + y^2 < 1");
    let exact = "b*log(min(max(x^2 + y^2, a^2/4), 1))/log(a^2/4)";
    check(moving.edge("bore", "x^2 + y^2 > (a/2)^2"), exact, [1e-4, 3e-3]);
}

/// The level of the solution is the ratio of the two edges' lengths. On an odd number of cells, a node of each face of the
/// square lies where the rim touches it.
#[test]
fn a_face_that_an_edge_only_touches_adds_nothing_to_the_edge() {
    let statement = Arc::new(Statement::new(&ring()).unwrap());
    let exact = Expr::parse("0.3/b - 0.15/a*log(x^2 + y^2)", &["a", "b", "x", "y"]).unwrap();
    let mut forward: Arc<dyn Forward> = Arc::new(Galerkin::of(&statement).unwrap());
    for _ in 0..3 {
        let Refinement::Finer(finer) = forward.refined(&[statement.starts()], &Meter::unlimited()).unwrap() else {
            panic!("no room after {}", forward.describe());
        };
        forward = finer;
        let errors = errors(&statement, &*forward, &exact);
        assert!(errors[2] < 1e-5, "{errors:?} with {}", forward.describe());
    }
}

#[test]
fn a_round_inclusion_bends_a_uniform_flux() {
    let exact = |x: &str, y: &str| {
        format!("b*{x}*if({x}^2 + {y}^2 < 0.25, 2/(1 + 10*a), 1 + (1 - 10*a)/(1 + 10*a)*0.25/({x}^2 + {y}^2))")
    };
    let plate = system(&SQUARE, &["k = if(x^2 + y^2 < 0.25, 10*a, 1)", "(k*u_x)_x + (k*u_y)_y = 0"], &[])
        .field("k", ["x", "y"]);
    let faces = ["x=-1", "x=1", "y=-1", "y=1"];
    check(
        faces.iter().fold(plate, |plate, face| plate.condition(format!("u({face}) = {}", exact("x", "y")))),
        &exact("x", "y"),
        [1e-4, 1e-3],
    );
}

#[test]
fn a_corner_that_points_inward_is_resolved() {
    let exact = "b*(x^2 + y^2)^(1/3)*sin(2/3*(atan2(x - y, -x - y) + 0.75*pi)) + a";
    let shape = system(&SQUARE, &["u_xx + u_yy = 0"], &["u(notch) = a"]).edge("notch", "x < 0 or y < 0");
    let faces = ["x=-1", "x=1", "y=-1", "y=1"];
    check(faces.iter().fold(shape, |shape, face| shape.condition(format!("u({face}) = {exact}"))), exact, [1e-4, 2e-4]);
}

#[test]
fn half_a_ball_is_heated_from_within() {
    let ranges = [SQUARE[0], SQUARE[1], ("z", 0.0, 1.0)];
    let half = system(&ranges, &["u_xx + u_yy + u_zz = a^2*u"], &["u(skin) = b", "u_z(z=0) = 0"])
        .edge("skin", "x^2 + y^2 + z^2 < 1");
    check(half, "b*sinh(a*sqrt(x^2 + y^2 + z^2))/sqrt(x^2 + y^2 + z^2)/sinh(a)", [1e-5, 1e-4]);
}

#[test]
fn what_is_missing_is_named() {
    let why = |system: System| Galerkin::of(&Arc::new(Statement::new(&system).unwrap())).unwrap_err().0;
    let string = system(&UNIT, &["u_tt = a*b*u_xx"], &["u(t=0) = x", "u(x=0) = 0"]);
    assert_eq!(why(string), "it lacks the initial condition `u_t(t=0)`, and a boundary condition for `u` at x = 1");
    let plate = system(&SQUARE, &["u_xx + u_yy = a*b"], &["u(rim) = 0"])
        .edge("rim", "x^2 + y^2 < 1")
        .edge("hole", "max(abs(x), abs(y)) > 0.25");
    assert_eq!(why(plate), "it lacks a boundary condition for `u` on the edge `hole`");
}

//! Eigenvalue problems, against closed forms and tabulated zeros.

use std::f64::consts::PI;

use hjso_engine::Status;
use hjso_fit::{ModelFile, Solution};

use crate::cases::{assert_finds, solve};

/// A model of `u(x)` with the parameter `E`. Equations and conditions are separated by semicolons.
fn fit(equations: &str, conditions: &str, start: &str) -> Solution {
    fit_with(r#"fields = ["u(x)"]"#, equations, conditions, start)
}

fn fit_with(rest: &str, equations: &str, conditions: &str, start: &str) -> Solution {
    let list = |text: &str| format!("{:?}", Vec::from_iter(text.split(';').filter(|part| !part.is_empty())));
    let text = format!(
        "{rest}\nequations = {}\nconditions = {}\nparameters = {{ E = {start} }}",
        list(equations),
        list(conditions)
    );
    solve(ModelFile::parse(text, ".").read().unwrap().system())
}

#[track_caller]
fn assert_certifies(solution: &Solution, exact: f64, tolerance: f64, by: &str) {
    assert_finds(solution, &[("E", exact)], tolerance);
    assert!(solution.report.reason.contains("nearest") && solution.report.reason.contains(by), "{}", solution.report);
}

const ENDS: &str = "u(x=0) = 0; u(x=1) = 0";

#[test]
fn symmetric_problems_of_second_order_give_the_nearest_level_and_its_nodes() {
    for (equation, conditions, start, exact, nodes) in [
        ("u_xx + E*u = 0", ENDS, "1e5", (101.0 * PI).powi(2), 100),
        ("u_xx + E*u = 0", ENDS, "-1e6", PI * PI, 0),
        ("-u_xx/2 - u/x = E*u", "u(x=0) = 0; u(x=40) = 0", "-0.5", -0.5, 0),
        ("-u_xx/2 - u/x = E*u", "u(x=0) = 0; u(x=5000) = 0", "-0.0052", -0.005, 9),
        ("-u_xx/2 + u/x^2 - u/x = E*u", "u(x=0) = 0; u(x=90) = 0", "-0.06", -1.0 / 18.0, 1),
        ("-u_xx/2 + x^2/2*u = E*u", "u(x=-200) = 0; u(x=200) = 0", "7.1", 7.5, 7),
        // Pöschl and Teller's well, a thousandth of the domain wide and off its middle.
        ("-u_xx - 12*u/cosh(min(abs(x - 137), 300))^2 = E*u", "u(x=-500) = 0; u(x=500) = 0", "-5", -4.0, 1),
        // The third zero of J0, the first of J1, and the first of the spherical j1.
        ("u_xx + u_x/x + E*u = 0", "u_x(x=0) = 0; u(x=1) = 0", "70", 8.653_727_912_911f64.powi(2), 2),
        ("x^2*u_xx + x*u_x + (E*x^2 - 1)*u = 0", ENDS, "1", 3.831_705_970_208f64.powi(2), 0),
        ("u_xx + 2*u_x/x - 2*u/x^2 + E*u = 0", ENDS, "25", 4.493_409_457_909f64.powi(2), 0),
        // tan k = −k.
        ("u_xx + E*u = 0", "u(x=0) = 0; u_x(x=1) = -u(x=1)", "20", 4.913_180_439_435f64.powi(2), 1),
        // Strong convection, and Airy's cone with its kink.
        ("u_xx - 200*u_x + E*u = 0", ENDS, "10080", 1e4 + 9.0 * PI * PI, 2),
        ("-u_xx + abs(x)*u = E*u", "u(x=-17) = 0; u(x=23) = 0", "1", 1.018_792_971_647, 0),
        // A wall of steel in SI units.
        ("2e11*u_xx + E*7850*u = 0", "u(x=0) = 0; u(x=1e-3) = 0", "1e15", 2e11 / 7850.0 * 4e6 * PI * PI, 1),
    ] {
        let solution = fit(equation, conditions, start);
        assert_certifies(&solution, exact, 1e-8, "inertia");
        assert_eq!(solution.nodes(), Some(nodes), "{equation}");
    }
}

#[test]
fn a_singular_end_needs_no_condition_and_may_have_a_root() {
    let legendre =
        fit_with("fields = ['u(x)']\ndomain = { x = [-1, 1] }", "((1 - x^2)*u_x)_x + E*u = 0", "u(x=1) = 1", "11");
    assert_certifies(&legendre, 12.0, 1e-9, "");
    assert!((legendre.evaluate("u", &[&[0.5]]).unwrap()[0] + 0.4375).abs() < 1e-8 && legendre.nodes() == Some(3));
    // J of order 1/2 is sin(x)/√x.
    assert_certifies(&fit("u_xx + u_x/x - u/(4*x^2) + E*u = 0", ENDS, "35"), 4.0 * PI * PI, 1e-6, "");
}

#[test]
fn an_eigenvalue_that_no_mesh_can_reach_is_doubtful() {
    // At this strength of the pull, the error falls only with the logarithm of the first cell's width.
    let solution = fit("-u_xx/2 - u/(8*x^2) - u/x = E*u", "u(x=0) = 0; u(x=40) = 0", "-1.9");
    assert!(
        solution.report.status == Status::Doubtful && solution.report.reason.contains("not settled"),
        "{}",
        solution.report
    );
}

#[test]
fn a_square_well_is_cut_at_its_walls() {
    // With k = π/4 inside, the decay outside is k·tan k.
    let well = fit("-u_xx + if(abs(x) < 1, 0, pi^2/8)*u = E*u", "u(x=-43) = 0; u(x=50) = 0", "0.5");
    assert_certifies(&well, PI * PI / 16.0, 1e-9, "inertia");
}

#[test]
fn a_node_behind_a_barrier_counts() {
    // The wells differ a little, so the second state lies almost wholly in the upper one.
    let solution = fit("-u_xx + ((x^2 - 25)^2 + 0.1*x)*u = E*u", "u(x=-9) = 0; u(x=9) = 0", "10.6");
    assert_eq!((solution.report.status, solution.nodes()), (Status::Converged, Some(1)), "{}", solution.report);
}

#[test]
fn periodic_and_free_ends_have_double_and_zero_eigenvalues() {
    let periodic = "u(x=0) = u(x=1); u_x(x=0) = u_x(x=1)";
    assert_certifies(&fit("u_xx + E*u = 0", periodic, "150"), 16.0 * PI * PI, 1e-9, "inertia");
    // Mathieu's a₀ at q = 1.
    assert_certifies(&fit("u_xx/pi^2 + (E - 2*cos(2*pi*x))*u = 0", periodic, "0"), -0.455_138_604_107, 1e-9, "inertia");
    let free = fit("u_xx + E*u = 0", "u_x(x=0) = 0; u_x(x=1) = 0", "2");
    assert!(
        free.report.status == Status::Converged && free.report.parameters["E"].value.abs() < 1e-8,
        "{}",
        free.report
    );
}

#[test]
fn beams_vibrate_and_buckle() {
    let (cantilever, clamped) = (
        "u(x=0) = 0; u_x(x=0) = 0; u_xx(x=1) = 0; u_xxx(x=1) = 0",
        "u(x=0) = 0; u_x(x=0) = 0; u(x=1) = 0; u_x(x=1) = 0",
    );
    assert_certifies(&fit("u_xxxx = E*u", cantilever, "400"), 4.694_091_132_974f64.powi(4), 1e-7, "inertia");
    assert_certifies(&fit("u_xxxx = E^4*u", cantilever, "6.4"), 7.854_757_438_238, 1e-7, "inertia");
    // A round plate, clamped at its rim.
    let plate = "u_xxxx + 2*u_xxx/x - u_xx/x^2 + u_x/x^3 = E^4*u";
    assert_certifies(
        &fit(plate, "u_x(x=0) = 0; u_xxx(x=0) = 0; u(x=1) = 0; u_x(x=1) = 0", "3"),
        3.196_220_616_583,
        1e-7,
        "",
    );
    let antisymmetric = (2.0 * 4.493_409_457_909f64).powi(2);
    assert_certifies(&fit("u_xxxx + E*u_xx = 0", clamped, "75"), antisymmetric, 1e-7, "inertia");
    // That mode has a node in the middle, so it cannot be 1 there.
    let sized = fit("u_xxxx + E*u_xx = 0", &format!("{clamped}; u(x=0.5) = 1"), "75");
    assert_certifies(&sized, 4.0 * PI * PI, 1e-7, "inertia");
    assert!(
        sized.report.warnings[0].contains("lies nearer")
            && (sized.evaluate("u", &[&[0.25]]).unwrap()[0] - 0.5).abs() < 1e-7
    );
}

#[test]
fn a_power_of_the_parameter_is_nearest_as_the_parameter_is_and_keeps_its_bounds() {
    // 4.8 is nearer to 2π than to π, but its square is nearer to π².
    assert_certifies(&fit("u_xx + E^2*u = 0", ENDS, "4.8"), 2.0 * PI, 1e-9, "inertia");
    assert_certifies(&fit("u_xx + u/E = 0", ENDS, "0.03"), (2.0 * PI).powi(-2), 1e-9, "inertia");
    assert_certifies(&fit("u_xx + E*u = 0", ENDS, "{ start = 12, min = 11 }"), 4.0 * PI * PI, 1e-9, "inertia");
}

#[test]
fn systems_and_unsymmetric_problems_are_certified_too() {
    let two = r#"fields = ["u(x)", "v(x)"]"#;
    let coupled =
        fit_with(two, "-u_xx + 2*v = E*u; 5*v_xx - 40*u + 5*E*v = 0", "u(x=0)=0; u(x=1)=0; v(x=0)=0; v(x=1)=0", "35");
    assert_certifies(&coupled, 4.0 * PI * PI - 4.0, 1e-9, "inertia");
    assert_certifies(&fit_with(two, "u_x = E*v; v_x = -E*u", ENDS, "9"), 3.0 * PI, 1e-8, "");
    // A mass at the tip: k·tan k = 1.
    assert_certifies(
        &fit("u_xx + E*u = 0", "u(x=0) = 0; u_x(x=1) = E*u(x=1)", "10"),
        3.425_618_459_482f64.powi(2),
        1e-8,
        "",
    );
    let complex = fit("u_x = E*u", "u(x=0) = -u(x=1)", "0.1");
    assert!(complex.report.status == Status::Failed && complex.report.reason.contains("3.14159"), "{}", complex.report);
}

#[test]
fn layers_boxes_and_shapes_go_through_the_elements() {
    // The stiffer half is a quarter wave long at the same frequency as the softer.
    let layers = fit("(if(x < 1, 1, 4)*u_x)_x + E*u = 0", "u(x=0) = 0; u(x=3) = 0", "2");
    assert_certifies(&layers, PI * PI / 4.0, 1e-6, "inertia");
    assert_eq!(layers.nodes(), Some(0));
    let (plane, drum) = ("fields = ['u(x,y)']\ndomain = { x = [-1, 1], y = [-1, 1] }", "u_xx + u_yy + E*u = 0");
    let sides = "u(x=-1) = 0; u(x=1) = 0; u(y=-1) = 0; u(y=1) = 0";
    assert_certifies(&fit_with(plane, drum, sides, "60"), 25.0 * PI * PI / 4.0, 2e-4, "inertia");
    let disc = fit_with(&format!("{plane}\nedges = {{ rim = 'x^2 + y^2 < 1' }}"), drum, "u(rim) = 0", "16");
    assert_certifies(&disc, 3.831_705_970_208f64.powi(2), 2e-4, "inertia");
    let notched = fit_with(
        &format!("{plane}\nedges = {{ notch = 'x < 0 or y < 0' }}"),
        drum,
        &format!("{sides}; u(notch) = 0"),
        "8",
    );
    assert_certifies(&notched, 9.639_723_8, 2e-4, "inertia");
}

#[test]
fn a_nonlinear_problem_says_that_nearness_is_not_shown() {
    for (equation, cause) in
        [("u_xx + E*u - 1e-3*u^3 = 0", "in its fields"), ("u_xx + (E + 1e-5*E^3)*u = 0", "in the parameter")]
    {
        let solution = fit(equation, "u(x=0) = 0; u(x=1) = 0; u(x=0.5) = 1", "9");
        assert_finds(&solution, &[("E", PI * PI)], 2e-3);
        let says = |warning: &String| warning.contains("not shown") && warning.contains(cause);
        assert!(solution.report.warnings.iter().any(says) && solution.nodes().is_none(), "{}", solution.report);
    }
}

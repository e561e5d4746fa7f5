//! Fits by Galerkin's method, against least squares on closed forms.

use std::f64::consts::{PI, TAU};

use hjso_fit::{Dataset, Interpolation, Parameter, System};

use crate::cases::{assert_agree, grid, measure, solve, uniform};

/// The share of a standard error by which the basis may move a parameter.
const BIAS: f64 = 0.02;

/// Columns of coordinates, with `u` measured there.
fn data(columns: &[(&str, &[f64])], sigma: f64, u: impl Fn(usize) -> f64) -> Dataset {
    let count = columns[0].1.len();
    let measured = measure(&grid(0.0, (count - 1) as f64, count), sigma, |k| u(k.round() as usize));
    columns.iter().fold(Dataset::new().column("u", measured), |data, &(name, values)| data.column(name, values))
}

fn with(system: System, conditions: &[&str]) -> System {
    conditions.iter().copied().fold(system, System::condition)
}

#[test]
fn conditions_that_jump_bias_nothing() {
    let (x, t): (Vec<f64>, Vec<f64>) =
        [0.05, 0.6].into_iter().flat_map(|x| grid(0.02, 2.0, 25).into_iter().map(move |t| (x, t))).unzip();
    let waves: Vec<f64> = (0..40).map(|n| (f64::from(n) + 0.5) * PI).collect();
    let rest = |k: usize| waves.iter().map(|w| 2.0 / w * (w * x[k]).sin() * (-0.15 * w * w * t[k]).exp()).sum::<f64>();
    let rod = System::new().field("u", ["x", "t"]).parameter("a", Parameter::new(1.0).min(0.0)).parameter("b", 1.0);
    let rod = rod.data(data(&[("x", &x), ("t", &t)], 0.01, |k| 3.0 * (1.0 - rest(k))));
    let terms: Vec<String> = waves.iter().map(|w| format!("2/{w}*sin({w}*x)*exp(-a*{w}^2*t)")).collect();
    let series = solve(&rod.clone().equation(format!("u = b*(1 - ({}))", terms.join(" + "))));
    assert_agree(
        &solve(&with(rod.equation("u_t = a*u_xx"), &["u(t=0) = 0", "u(x=0) = b", "u_x(x=1) = 0"])),
        &series,
        BIAS,
    );
}

#[test]
fn the_radius_of_a_bore_is_found_from_temperatures_around_it() {
    let polar = uniform(30, 1).into_iter().zip(uniform(30, 2)).map(|(r, turn)| (0.5 + 0.45 * r, TAU * turn));
    let (x, y): (Vec<f64>, Vec<f64>) = polar.map(|(r, angle)| (r * angle.cos(), r * angle.sin())).unzip();
    let ring = System::new().field("u", ["x", "y"]).parameter("r", Parameter::new(0.25).min(0.1).max(0.45));
    let ring = ring.data(data(&[("x", &x), ("y", &y)], 0.01, |k| x[k].hypot(y[k]).ln() / 0.4_f64.ln()));
    let closed = solve(&ring.clone().equation("u = log(x^2 + y^2)/log(r^2)"));
    let ring =
        ring.domain("x", -1.0, 1.0).domain("y", -1.0, 1.0).edge("rim", "x^2 + y^2 < 1").edge("bore", "x^2 + y^2 > r^2");
    assert_agree(&solve(&with(ring.equation("u_xx + u_yy = 0"), &["u(rim) = 0", "u(bore) = 1"])), &closed, BIAS);
}

#[test]
fn a_layer_is_found_with_its_place() {
    let x = grid(0.03, 0.97, 20);
    let wall = System::new()
        .field("u", ["x"])
        .parameter("k", Parameter::new(1.5).min(0.0))
        .parameter("d", Parameter::new(0.5).min(0.0).max(1.0));
    let wall =
        wall.data(data(&[("x", &x)], 0.005, |k| (x[k].min(0.35) / 4.0 + (x[k] - 0.35).max(0.0)) / (0.35 / 4.0 + 0.65)));
    let closed = solve(&wall.clone().equation("u = (min(x, d)/k + max(x - d, 0))/(d/k + 1 - d)"));
    assert_agree(
        &solve(&with(wall.equation("(if(x < d, k, 1)*u_x)_x = 0"), &["u(x=0) = 0", "u(x=1) = 1"])),
        &closed,
        BIAS,
    );
}

/// A source in the shape of the first mode keeps the rod in that shape, so an ODE describes it.
#[test]
fn several_runs_of_a_rod_follow_a_logged_heater() {
    let (times, runs) = (grid(0.0, 3.0, 31), ["first", "second"]);
    let (t, labels): (Vec<f64>, Vec<&str>) =
        runs.into_iter().flat_map(|run| times.iter().map(move |&t| (t, run))).unzip();
    let heat: Vec<f64> = (0..t.len()).map(|k| f64::from(k % 31 < 10 + k / 31 * 5)).collect();
    let u = |k: usize| (-2.0 * (t[k] - 1.0 - 0.5 * (k / 31) as f64).max(0.0)).exp() / 2.0 - (-2.0 * t[k]).exp() / 2.0;
    let fit = |system: System, columns: &[(&str, &[f64])]| {
        let data = data(columns, 0.005, u).column("heat", &heat[..]).by(&labels);
        solve(
            &system
                .input("heat", Interpolation::Hold)
                .parameter("a", 1.0)
                .parameter("q", Parameter::new(2.0).each())
                .data(data),
        )
    };
    let lumped =
        fit(System::new().field("u", ["t"]).equation("u_t = q*heat - a*pi^2*u").condition("u(t=0) = 0"), &[("t", &t)]);
    let rod = System::new().field("u", ["x", "t"]).equation("u_t = a*u_xx + q*heat*sin(pi*x)");
    assert_agree(
        &fit(with(rod, &["u(t=0) = 0", "u(x=0) = 0", "u(x=1) = 0"]), &[("t", &t), ("x", &vec![0.5; t.len()])]),
        &lumped,
        BIAS,
    );
}

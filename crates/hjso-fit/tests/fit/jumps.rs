//! Conditions that make a field jump, against series solutions.

use std::f64::consts::PI;

use hjso_fit::{Dataset, System};

use crate::cases::{assert_finds, grid, solve};

/// Twice the change under refinement that counts as settled in several variables.
const NEAR: f64 = 1e-3;

/// `u` on the product of two grids.
fn sampled(names: [&str; 2], [first, second]: [Vec<f64>; 2], u: impl Fn(f64, f64) -> f64) -> Dataset {
    let (x, t): (Vec<f64>, Vec<f64>) = first.iter().flat_map(|&x| second.iter().map(move |&t| (x, t))).unzip();
    let u: Vec<f64> = x.iter().zip(&t).map(|(&x, &t)| u(x, t)).collect();
    Dataset::new().column(names[0], x).column(names[1], t).column("u", u)
}

/// A rod with a = 0.15, at 0 until its end x = 0 is raised to 1 at t = 0. The other end is insulated.
fn heated(x: f64, t: f64) -> f64 {
    let mode = |k: f64| 2.0 / k * (k * x).sin() * (-0.15 * k * k * t).exp();
    if t > 0.0 { 1.0 - (0..400).map(|n| mode((f64::from(n) + 0.5) * PI)).sum::<f64>() } else { 0.0 }
}

fn rod(end: &str, u: impl Fn(f64, f64) -> f64) -> System {
    let data = sampled(["x", "t"], [grid(0.1, 1.0, 4), grid(0.05, 3.0, 30)], u);
    let system = System::new().field("u", ["x", "t"]).equation("u_t = a*u_xx").parameter("a", 1.0).data(data);
    ["u(t=0) = 0", end, "u_x(x=1) = 0"].into_iter().fold(system, System::condition)
}

#[test]
fn an_end_may_be_heated_suddenly() {
    assert_finds(&solve(&rod("u(x=0) = 1", heated)), &[("a", 0.15)], NEAR);
}

#[test]
fn the_heating_may_be_switched_off_on_the_way() {
    let system = rod("u(x=0) = min(1, max(0, 1e6*(1.03 - t)))", |x, t| heated(x, t) - heated(x, t - 1.03));
    assert_finds(&solve(&system), &[("a", 0.15)], NEAR);
}

#[test]
fn one_side_of_a_plate_may_be_hotter_than_its_neighbours() {
    let mode = |k: f64, x: f64, y: f64| 4.0 / k * (k * x).sin() * (0.5 * k * y).sinh() / (0.5 * k).sinh();
    let u = |x, y| (0..80).map(|n| mode(f64::from(2 * n + 1) * PI, x, y)).sum();
    let data = sampled(["x", "y"], [grid(0.1, 0.9, 7), grid(0.1, 0.9, 7)], u);
    let plate = System::new().field("u", ["x", "y"]).equation("u_xx + a*u_yy = 0").parameter("a", 1.0).data(data);
    let sides = ["u(x=0) = 0", "u(x=1) = 0", "u(y=0) = 0", "u(y=1) = 1"];
    assert_finds(&solve(&sides.into_iter().fold(plate, System::condition)), &[("a", 4.0)], NEAR);
}

/// The first start ends near a = 0, so this also needs it to be shelved.
#[test]
fn a_sphere_may_be_dropped_into_a_bath_of_unknown_temperature() {
    let mode = |k: f64, r: f64, t: f64| {
        2.0 * k.cos() * (-0.1 * k * k * t).exp() * if r > 0.0 { (k * r).sin() / (k * r) } else { 1.0 }
    };
    let u = |r, t| 100.0 + 95.0 * (1..300).map(|n| mode(f64::from(n) * PI, r, t)).sum::<f64>();
    let sphere = System::new().field("u", ["r", "t"]).equation("u_t = a*(u_rr + 2/r*u_r)");
    let sphere = ["u(t=0) = 5", "u_r(r=0) = 0", "u(r=1) = bath"].into_iter().fold(sphere, System::condition);
    let data = sampled(["r", "t"], [grid(0.0, 0.9, 4), grid(0.05, 2.0, 20)], u);
    let solution = solve(&sphere.parameter("a", 1.0).parameter("bath", 50.0).data(data));
    assert_finds(&solution, &[("a", 0.1), ("bath", 100.0)], NEAR);
}

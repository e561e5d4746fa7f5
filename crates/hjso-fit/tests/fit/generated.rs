//! Seeded PDE problems with known solutions. Whatever is wrong with one, no wrong value may end as converged.

use std::f64::consts::PI;

use hjso_engine::{Control, Status};
use hjso_fit::{Dataset, Parameter, Solution, Solver, System};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::cases::{grid, solve};

const SEEDS: std::ops::Range<u64> = 0..6;
/// Chance exceeds this many standard errors in one of a thousand fits, with few degrees of freedom.
const ERRORS: f64 = 4.0;

/// Three modes on a rod or a string with both ends held at zero.
struct Draw {
    random: Xoshiro256PlusPlus,
    /// The diffusivity, or the speed.
    a: f64,
    amplitudes: [f64; 3],
    is_wave: bool,
}

impl Draw {
    fn new(seed: u64, is_wave: bool) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let a = if is_wave { random.random_range(0.6..2.0) } else { 10_f64.powf(random.random_range(-1.7..-0.7)) };
        Self { a, amplitudes: [1.0, random.random_range(0.3..0.8), random.random_range(-0.6..-0.3)], is_wave, random }
    }

    fn value(&self, x: f64, t: f64) -> f64 {
        let mode = |(k, amplitude): (f64, f64)| {
            amplitude * (k * x).sin() * if self.is_wave { (self.a * k * t).cos() } else { (-self.a * k * k * t).exp() }
        };
        [PI, 2.0 * PI, 3.0 * PI].into_iter().zip(self.amplitudes).map(mode).sum()
    }

    fn data(&mut self, points: Vec<(f64, f64)>, value: impl Fn(&Self, f64, f64) -> f64) -> Dataset {
        let u: Vec<f64> = points
            .iter()
            .map(|&(x, t)| value(self, x, t) + 0.01 * self.random.sample::<f64, _>(StandardNormal))
            .collect();
        let (x, t): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Dataset::new().column("x", x).column("t", t).column("u", u)
    }

    fn sensors(&mut self, count: usize, times: usize) -> Vec<(f64, f64)> {
        let places: Vec<f64> =
            (0..count).map(|k| (k as f64 + self.random.random_range(0.2..0.8)) / count as f64).collect();
        places.into_iter().flat_map(|x| grid(0.1, 2.0, times).into_iter().map(move |t| (x, t))).collect()
    }

    fn scattered(&mut self, count: usize) -> Vec<(f64, f64)> {
        (0..count).map(|_| (self.random.random(), self.random.random_range(0.0..2.0))).collect()
    }

    /// The start, the two ends, and for a wave the rate at the start.
    fn conditions(&self) -> Vec<String> {
        let [first, second, third] = self.amplitudes;
        let start = format!("u(t=0) = {first}*sin(pi*x) + {second}*sin(2*pi*x) + {third}*sin(3*pi*x)");
        let rest = ["u(x=0) = 0", "u(x=1) = 0"].into_iter().chain(self.is_wave.then_some("u_t(t=0) = 0"));
        [start].into_iter().chain(rest.map(str::to_owned)).collect()
    }

    fn system(&self, conditions: &[String], data: Dataset) -> System {
        let equation = if self.is_wave { "u_tt = a^2*u_xx" } else { "u_t = a*u_xx" };
        let system =
            System::new().field("u", ["x", "t"]).equation(equation).domain("x", 0.0, 1.0).domain("t", 0.0, 2.0);
        conditions.iter().fold(system, System::condition).parameter("a", Parameter::new(1.0)).data(data)
    }

    /// Whether the fit has converged, which it may only have to the right value.
    #[track_caller]
    fn judge(&self, solution: &Solution) -> bool {
        let (report, estimate) = (&solution.report, &solution.report.parameters["a"]);
        let is_right = estimate.std_error.is_some_and(|error| (estimate.value - self.a).abs() < ERRORS * error);
        assert!(report.status != Status::Converged || is_right, "a is {}:\n{report}", self.a);
        report.status == Status::Converged
    }
}

/// Eight times hardly hold two points in a period of the third mode, so aliases and the speed's other sign compete.
#[test]
fn coarse_data_give_the_right_value() {
    for (seed, is_wave) in SEEDS.flat_map(|seed| [(seed, false), (seed, true)]) {
        let mut draw = Draw::new(seed, is_wave);
        let points = draw.sensors(2, 8);
        let data = draw.data(points, Draw::value);
        assert!(draw.judge(&solve(&draw.system(&draw.conditions(), data))), "seed {seed}");
    }
}

/// A wall of two layers, for the data of a uniform rod that also has a source.
fn layered(seed: u64, left_out: Option<usize>) -> System {
    let mut draw = Draw::new(seed, false);
    let (points, mut conditions) = (draw.sensors(3, 30), draw.conditions());
    let data = draw.data(points, |draw, x, t| draw.value(x, t) + 0.4 * (4.0 * t).sin() * (PI * x).sin());
    let wall = System::new().field("u", ["x", "t"]).equation("u_t = (if(x < 0.5, a, 2*a)*u_x)_x");
    let wall = wall.domain("x", 0.0, 1.0).domain("t", 0.0, 2.0).parameter("a", Parameter::new(1.0).min(0.0));
    if let Some(index) = left_out {
        conditions.remove(index);
    }
    conditions.iter().fold(wall, System::condition).data(data)
}

#[test]
fn a_wrong_equation_is_not_converged() {
    for seed in SEEDS.take(3) {
        let report = solve(&layered(seed, None)).report;
        assert_ne!(report.status, Status::Converged, "seed {seed}: {report}");
    }
}

#[test]
fn a_missing_condition_is_named() {
    for (left_out, words) in [(0, "the initial condition `u(t=0)`"), (2, "a boundary condition for `u` at x = 1")] {
        let refusal = Solver::new().solve(&layered(0, Some(left_out)), &mut Control::new()).err().unwrap();
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
}

#[test]
fn dense_data_need_no_conditions_and_their_errors_are_honest() {
    let mut squares = 0.0;
    for (seed, is_wave) in SEEDS.flat_map(|seed| [(seed, false), (seed, true)]) {
        let mut draw = Draw::new(seed, is_wave);
        let points = draw.scattered(800);
        let data = draw.data(points, Draw::value);
        let solution = solve(&draw.system(&[], data));
        assert!(draw.judge(&solution) && solution.method().starts_with("splines"), "seed {seed}: {}", solution.report);
        let estimate = &solution.report.parameters["a"];
        squares += ((estimate.value - draw.a) / estimate.std_error.unwrap()).powi(2);
    }
    // χ² with 12 degrees of freedom lies between these but for one time in 500.
    assert!((2.2..32.9).contains(&squares), "{squares}");
}

//! Data that cover the domain, in place of conditions.

use std::f64::consts::{PI, TAU};

use hjso_engine::{Flag, Status};
use hjso_fit::{Dataset, Parameter, Solution, System};

use super::rods::{Rod, unit_rod};
use super::sampling::{Sampler, coordinates, miss, must_find};
use crate::cases::{grid, solve};

const SEEDS: std::ops::Range<u64> = 0..6;
const ROD: [(f64, f64); 2] = [(0.0, 1.0), (0.0, 2.0)];

fn filmed(sampler: &mut Sampler, count: usize, sigma: f64, value: impl Fn([f64; 2]) -> f64) -> Dataset {
    let points = sampler.scattered(count, ROD);
    coordinates(["x", "t"], &points).column("u", sampler.measure(&points, sigma, value))
}

#[track_caller]
fn assert_doubts(solution: &Solution, words: &str) {
    let report = &solution.report;
    assert!(report.status == Status::Doubtful && report.to_string().contains(words), "{report}");
}

#[test]
fn dense_data_need_no_conditions_and_their_errors_are_honest() {
    let mut squares = 0.0;
    for (seed, is_wave) in SEEDS.flat_map(|seed| [(seed, false), (seed, true)]) {
        let sampler = &mut Sampler::new(seed);
        let rod = Rod::new(sampler, is_wave);
        let solution = solve(&rod.system(&[], filmed(sampler, 800, 0.01, |at| rod.value(at))));
        assert!(solution.method().starts_with("splines"), "{}", solution.method());
        squares += must_find(&solution, "a", rod.a).powi(2);
    }
    // χ² with 12 degrees of freedom lies between these but for one time in 500.
    assert!((2.2..32.9).contains(&squares), "{squares}");
}

#[test]
fn a_missing_term_is_noticed() {
    for seed in SEEDS {
        let sampler = &mut Sampler::new(seed);
        let rod = Rod::new(sampler, false);
        // Growth at a fifth of the rate at which the first mode decays.
        let data = filmed(sampler, 1500, 0.003, |at| rod.value(at) * (2.0 * rod.a * at[1]).exp());
        assert_doubts(&solve(&rod.system(&[], data)), "a term may be missing");
    }
}

#[test]
fn noise_that_grows_with_the_signal_is_not_taken_for_a_missing_term() {
    for seed in SEEDS {
        let sampler = &mut Sampler::new(seed);
        let (rod, points) = (Rod::new(sampler, false), sampler.scattered(2000, ROD));
        let factors = sampler.measure(&points, 0.03, |_| 1.0);
        let u: Vec<f64> = points.iter().zip(factors).map(|(&at, factor)| factor * rod.value(at)).collect();
        let report = solve(&rod.system(&[], coordinates(["x", "t"], &points).column("u", u))).report;
        assert!(
            report.status == Status::Converged && (report.parameters["a"].value / rod.a - 1.0).abs() < 0.03,
            "{report}"
        );
    }
}

/// The waves have two to three points in a wavelength.
#[test]
fn data_that_are_too_coarse_for_their_fields_are_noticed() {
    for seed in SEEDS.take(3) {
        let sampler = &mut Sampler::new(seed);
        let speed = sampler.between(0.2, 0.35);
        let train = |[x, t]: [f64; 2]| (1..4).map(|n| (f64::from(50 + 31 * n) * (x - speed * t)).sin()).sum();
        let system = unit_rod("u_t + v*u_x = 0").parameter("v", 1.0).data(filmed(sampler, 400, 0.01, train));
        assert_doubts(&solve(&system), "too coarse");
    }
}

/// Burgers' equation steepens a sine into a shock that a grid of 8 × 8 does not see, and the fit collapses.
#[test]
fn a_shock_between_the_measurements_gives_no_wrong_value() {
    let nu = 0.01;
    // After Cole and Hopf.
    let shock = |[x, t]: [f64; 2]| {
        let weigh = |(sum, whole): (f64, f64), z: f64| {
            let start = PI * (x - z * (4.0 * nu * t).sqrt());
            let weight = (-start.cos() / (TAU * nu) - z * z).exp();
            (sum - weight * start.sin(), whole + weight)
        };
        let (sum, whole) = grid(-8.0, 8.0, 400).into_iter().fold((0.0, 0.0), weigh);
        sum / whole
    };
    let points: Vec<_> = (0..64).map(|k| [f64::from(k / 8) / 3.5 - 1.0, f64::from(k % 8) / 7.0]).collect();
    let data = coordinates(["x", "t"], &points).column("u", Sampler::new(0).measure(&points, 0.005, shock));
    let system = System::new().field("u", ["x", "t"]).equation("u_t + a*u*u_x = nu*u_xx").parameter("a", 0.5);
    miss(&solve(&system.parameter("nu", Parameter::new(0.05).min(0.0)).data(data)), "a", 1.0);
}

/// Only the ripples of the noise could tell the two apart.
#[test]
fn one_noisy_mode_cannot_tell_diffusion_from_decay() {
    for seed in SEEDS {
        let data = filmed(&mut Sampler::new(seed), 1000, 0.01, |[x, t]| (TAU * x).sin() * (-1.3 * t).exp());
        let start = Parameter::new(0.1).min(0.0);
        let report =
            solve(&unit_rod("u_t = a*u_xx - k*u").parameter("a", start).parameter("k", start).data(data)).report;
        let is_flagged = report.parameters.values().any(|estimate| estimate.flags == [Flag::NotIdentifiable]);
        assert!(report.status == Status::Doubtful && is_flagged, "seed {seed}: {report}");
    }
}

/// Kovasznay's flow behind a grid, with neither its stream function nor its pressure observed.
#[test]
fn velocities_may_measure_a_stream_function() {
    for seed in SEEDS.take(3) {
        let sampler = &mut Sampler::new(seed);
        let (nu, points) = (sampler.between(0.02, 0.05), sampler.scattered(600, [(-0.5, 1.0), (-0.5, 0.5)]));
        let rate = 0.5 / nu - (0.25 / (nu * nu) + TAU * TAU).sqrt();
        let u = sampler.measure(&points, 0.005, |[x, y]| 1.0 - (rate * x).exp() * (TAU * y).cos());
        let v = sampler.measure(&points, 0.005, |[x, y]| rate / TAU * (rate * x).exp() * (TAU * y).sin());
        let flow = ["psi", "u", "v", "p"].into_iter().fold(System::new(), |flow, name| flow.field(name, ["x", "y"]));
        let momenta = ["u*u_x + v*u_y + p_x = nu*(u_xx + u_yy)", "u*v_x + v*v_y + p_y = nu*(v_xx + v_yy)"];
        let flow = ["u = psi_y", "v = -psi_x"].into_iter().chain(momenta).fold(flow, System::equation);
        let solution =
            solve(&flow.parameter("nu", 0.1).data(coordinates(["x", "y"], &points).column("u", u).column("v", v)));
        assert!(solution.method().starts_with("splines"), "{}", solution.method());
        must_find(&solution, "nu", nu);
    }
}

/// A fit to two pictures of a spot that spreads with the diffusivity `a`.
fn pictured(a: f64) -> Solution {
    let line = grid(0.0, 1.0, 20);
    let points: Vec<_> = (0..800).map(|k| [line[k / 40], line[k / 2 % 20], (k % 2) as f64]).collect();
    let spot = |[x, y, t]: [f64; 3]| {
        let width = 4.0 * (0.008 + a * t);
        (-((x - 0.45).powi(2) + (y - 0.55).powi(2)) / width).exp() / (PI * width)
    };
    let data = coordinates(["x", "y", "t"], &points).column("u", Sampler::new(0).measure(&points, 0.03, spot));
    let plate = System::new().field("u", ["x", "y", "t"]).equation("u_t = a*(u_xx + u_yy)");
    solve(&plate.parameter("a", Parameter::new(3.0 * a).min(0.0)).data(data))
}

#[test]
fn two_pictures_of_a_plate_give_its_diffusivity() {
    must_find(&pictured(0.004), "a", 0.004);
}

/// Heat then has the time to come in from the edges, on which nothing is known between the pictures.
#[test]
fn pictures_that_are_far_apart_give_no_wrong_value() {
    miss(&pictured(0.03), "a", 0.03);
}

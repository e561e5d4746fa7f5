//! Equations without steps, with exercise and with strongly curved drivers, against values in continuous time.

use hjso_bsde::file::{Document, Problem, Source};
use hjso_bsde::{Solution, Solver};
use hjso_engine::{Control, Status};
use statrs::distribution::{ContinuousCDF, Normal};

const STOCK: &str = "dimension = 1\nhorizon = 1\nstart = 100\ndrift = '0.06*x'\ndiffusion = '0.25*x'\n";
const PUT: &str = "terminal = 'max(100 - x[1], 0)'\n";

fn solve(text: &str, solver: Solver) -> Solution {
    let source = Source::new("problem.toml", text);
    let document = Document::parse(&source).unwrap();
    solver.solve(&Problem::read(&document).unwrap().equation, &mut Control::new()).unwrap()
}

/// It must converge within the `tolerance`, with the `exact` value within 3.5 standard errors.
#[track_caller]
fn assert_solves(text: &str, tolerance: f64, exact: f64) -> Solution {
    let solution = solve(text, Solver::new().tolerance(tolerance));
    let u0 = &solution.report.parameters["u0"];
    let error = u0.std_error.unwrap();
    assert_eq!(solution.report.status, Status::Converged, "{}", solution.report);
    assert!((u0.value - exact).abs() < 3.5 * error && error <= tolerance * u0.value.abs(), "{u0:?}, not {exact}");
    solution
}

fn cdf(x: f64) -> f64 {
    Normal::standard().cdf(x)
}

/// A put with the strike 100 on a stock at 100, by a binomial tree of 2,400 steps to the time 1. At every `spacing`-th
/// the holder takes this `share` of what exercise would add: 1 is exercise, and less a penalty.
fn tree(sigma: f64, dividend: f64, spacing: usize, share: f64) -> f64 {
    let (steps, dt) = (2400, 1.0 / 2400.0_f64);
    let up = (sigma * dt.sqrt()).exp();
    let chance = (((0.06 - dividend) * dt).exp() - 1.0 / up) / (up - 1.0 / up);
    let payoff = |step: usize, ups: usize| (100.0 - 100.0 * up.powi(2 * ups as i32 - step as i32)).max(0.0);
    let mut values: Vec<f64> = (0..=steps).map(|ups| payoff(steps, ups)).collect();
    for step in (0..steps).rev() {
        for ups in 0..=step {
            let held = (-0.06 * dt).exp() * (chance * values[ups + 1] + (1.0 - chance) * values[ups]);
            values[ups] = held + if step % spacing == 0 { share * (payoff(step, ups) - held).max(0.0) } else { 0.0 };
        }
    }
    values[0]
}

#[test]
fn the_first_order_is_measured_and_removed() {
    // On 20 steps this ends 2.2% low.
    let text = "dimension = 3\nhorizon = 1\nstart = 3\ndrift = '2*(1 - x)'\ndiffusion = 0.5\nterminal = 'mean(x)'";
    let solution = assert_solves(text, 2.1e-3, 1.0 + 2.0 * (-2f64).exp());
    assert!((solution.order.unwrap() - 1.0).abs() < 0.05 && solution.time_step_error.is_none());
    let (z, error) = (solution.z0[0], solution.z0_std_error[0].unwrap());
    assert!((z - 0.5 / 3.0 * (-2f64).exp()).abs() < 3.5 * error && error < 0.1 * z, "{z} ± {error}");
}

#[test]
fn a_barrier_shows_the_order_one_half() {
    let text = "dimension = 1\nhorizon = 1\nstart = 0\ndiffusion = 'if(x < 1, 1, 0)'\nterminal = 'if(x[1] >= 1, 1, 0)'";
    let solution = assert_solves(text, 5e-3, 2.0 * cdf(-1.0));
    assert!((solution.order.unwrap() - 0.5).abs() < 0.15, "{:?}", solution.order);
}

#[test]
fn a_switch_in_time_is_met() {
    let text = "dimension = 1\nhorizon = 1\nstart = 0\ndiffusion = 0.1\nterminal = 'x'\n";
    assert_solves(&format!("{text}drift = 'if(t < 0.3, 1, 0) + if(0.51 <= t < 0.53, 50, 0)'"), 3e-3, 1.3);
}

#[test]
fn intervals_hold_the_truth_of_a_digital_option() {
    let text = format!("{STOCK}driver = '-0.06*u'\nterminal = 'if(x[1] > 110, 1, 0)'");
    let exact = (-0.06f64).exp() * cdf(((100.0f64 / 110.0).ln() + 0.06) / 0.25 - 0.125);
    let squared_score = |seed| {
        let u0 = solve(&text, Solver::new().seed(seed).tolerance(0.02)).report.parameters["u0"].clone();
        ((u0.value - exact) / u0.std_error.unwrap()).powi(2)
    };
    // χ² with 10 degrees of freedom lies between these 99.8% of the time.
    let total: f64 = (0..10).map(squared_score).sum();
    assert!((1.48..29.6).contains(&total), "{total}");
}

#[test]
fn a_penalty_leaves_no_hidden_bias() {
    let text = format!("{STOCK}{PUT}driver = '-0.06*u + 10*max(100 - x[1] - u, 0)'\n");
    let exact = tree(0.25, 0.0, 1, 10.0 / 2400.0);
    assert!(assert_solves(&text, 3e-3, exact).errors.network.unwrap() > 0.0);
    // A u that is carried along each path ends 7% low here. The steps themselves take 0.05%.
    assert_solves(&format!("{text}steps = 100"), 3e-3, exact);
}

#[test]
fn a_driver_that_is_curved_in_z_matches_cole_and_hopf() {
    // u = −ln E exp(−4·x²)/4 for a standard normal x.
    let text = "dimension = 1\nhorizon = 1\nstart = 0\ndiffusion = 1\ndriver = '-2*z[1]^2'\nterminal = 'x[1]^2'";
    assert_solves(text, 5e-3, 9f64.ln() / 8.0);
}

#[test]
fn the_bounds_of_an_american_basket_hold_its_value() {
    let payoff = "'max(100 - exp(mean(log(x))), 0)'";
    let stocks = STOCK.replace("dimension = 1", "dimension = 6\ncorrelation = 0.4");
    let text = format!("{stocks}driver = '-0.06*u'\nterminal = {payoff}\nexercise = {payoff}");
    // The geometric mean is itself a stock, of half the variance.
    let exact = tree(0.25 / 2f64.sqrt(), 0.25 * 0.25 / 4.0, 1, 1.0);
    let [lower, upper] = assert_solves(&text, 5e-3, exact).bounds.unwrap();
    assert!(lower.value - 3.5 * lower.std_error.unwrap() < exact, "{lower:?} {exact}");
    assert!(exact < upper.value + 3.5 * upper.std_error.unwrap() && upper.value < 1.02 * exact, "{upper:?} {exact}");
}

#[test]
fn with_steps_exercise_is_open_at_each_of_them() {
    // In its logarithm the stock has exact steps, and this rate makes the scheme's discount exact too.
    let text = "dimension = 1\nhorizon = 1\nsteps = 4\nstart = 'log(100)'\ndrift = '0.06 - 0.25^2/2'\ndiffusion = 0.25\n\
                driver = '-4*(exp(0.06/4) - 1)*u'\nterminal = 'put'\nexercise = 'put'\n\
                constants = { put = 'max(100 - exp(x[1]), 0)' }";
    assert_solves(text, 2.1e-3, tree(0.25, 0.0, 600, 1.0));
}

#[test]
fn deep_in_the_money_the_holder_exercises_at_once() {
    let text =
        format!("{}{PUT}driver = '-0.06*u'\nexercise = 'max(100 - x[1], 0)'\nsteps = 8", STOCK.replace("100", "60"));
    let solution = assert_solves(&text, 1e-2, 40.0);
    assert_eq!((solution.report.reason.as_str(), solution.delta[0]), ("it is best to exercise at once", Some(-1.0)));
}

#[test]
fn payoffs_far_out_on_both_sides_are_found() {
    let text = "dimension = 1\nhorizon = 1\nsteps = 8\nstart = 0\ndiffusion = 1\nterminal = 'if(x[1] > 5 or x[1] < -5.1, 1, 0)'";
    let solution = assert_solves(text, 5e-3, cdf(-5.0) + cdf(-5.1));
    let exact = ((-12.5f64).exp() - (-0.5 * 5.1 * 5.1f64).exp()) / std::f64::consts::TAU.sqrt();
    assert!(solution.is_weighted && (solution.z0[0] - exact).abs() < 3.5 * solution.z0_std_error[0].unwrap());
}

#[test]
fn a_small_move_of_a_large_component_is_kept() {
    let text = "dimension = 2\nhorizon = 1\nstart = [1e7, 0]\ndrift = [5.3, 0]\ndiffusion = [0, 1]\n\
                terminal = 'max(x[1], 9999999) - 1e7 + x[2]'\n";
    assert_solves(text, 3e-3, 5.3);
    assert_solves(&format!("{text}steps = 100"), 3e-3, 5.3);
}

#[test]
fn a_constant_is_replaced_before_later_ones_use_it() {
    let text = "dimension = 1\nhorizon = 'twice'\nstart = 0\ndiffusion = 1\nterminal = 'exercise*x'\n\
                constants = { half = 1, twice = '4*half', exercise = '2*half' }";
    let source = Source::new("problem.toml", text);
    let document = Document::parse(&source).unwrap();
    let horizon = |name: &str| Problem::read_with(&document, &[(name.into(), 2.0)]).map(|read| read.equation.horizon());
    assert_eq!(horizon("half").unwrap(), 8.0);
    assert!(horizon("hlaf").unwrap_err().to_string().contains("`half`"));
}

//! The stepper alone, against closed forms and published values.

use super::radau::{RADAU, STAGES, apply};
use super::*;

/// Dense equations in the states and the parameters, differentiated by central differences.
struct Toy<F> {
    rates: F,
    parameters: Vec<f64>,
}

impl<F: Fn(f64, &[f64], &[f64]) -> Vec<f64>> Equations for Toy<F> {
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&(self.rates)(time, states, &self.parameters));
    }

    fn linearise(&mut self, time: f64, states: &[f64], rates: &mut [f64], jacobian: &mut [f64], forcing: &mut [f64]) {
        self.rates(time, states, rates);
        let (n, lanes) = (states.len(), forcing.len() / states.len());
        forcing.fill(0.0);
        for k in 0..n + self.parameters.len().min(lanes) {
            // All toys are at most quadratic in each number, so that a wide difference is exact.
            let [up, down] = [0.5, -0.5].map(|shift| {
                let mut all = [states, &self.parameters].concat();
                all[k] += shift;
                (self.rates)(time, &all[..n], &all[n..])
            });
            for row in 0..n {
                *(if k < n { &mut jacobian[row * n + k] } else { &mut forcing[row * lanes + k - n] }) =
                    up[row] - down[row];
            }
        }
    }
}

/// The blocks at `times`, and the number of steps.
fn solve(
    rates: impl Fn(f64, &[f64], &[f64]) -> Vec<f64>,
    (start, parameters): (&[f64], &[f64]),
    times: &[f64],
) -> Result<(Vec<Vec<f64>>, usize), Failure> {
    let (n, lanes, end) = (start.len(), lanes_for(parameters.len()), times[times.len() - 1]);
    let layout = Layout::new(Pattern::new(&vec![(0..n).collect(); n]));
    let mut stepper = Stepper::new(&layout, lanes, Accuracy { relative: 1e-8, floors: vec![1e-8; n], depth: 1.0 }, end);
    let (mut toy, mut block) = (Toy { rates, parameters: parameters.to_vec() }, start.to_vec());
    block.resize(n * (1 + lanes), 0.0);
    stepper.restart(0.0, &block);
    let (mut blocks, mut steps) = (Vec::new(), 0);
    for &time in times {
        while stepper.time() < time {
            stepper.step(&mut toy, end)?;
            steps += 1;
        }
        stepper.piece().values(time, 0, &mut block);
        blocks.push(block.clone());
    }
    Ok((blocks, steps))
}

#[test]
fn the_eigenvectors_turn_differentiation_into_complex_products() {
    let parts = [0.3, -1.0, 0.5, 0.25, 2.0, -0.7];
    let turned = apply(&RADAU.to_eigen, &apply(&RADAU.slopes, &apply(&RADAU.from_eigen, &parts)));
    for k in 0..STAGES / 2 {
        let product = RADAU.eigenvalues[k] * faer::c64::new(parts[2 * k], parts[2 * k + 1]);
        // Rounding, times the condition of the eigenvectors.
        assert!((product.re - turned[2 * k]).abs() + (product.im - turned[2 * k + 1]).abs() < 1e-10);
    }
    assert_eq!(RADAU.nodes[STAGES - 1], 1.0);
}

#[test]
fn an_oscillator_and_its_sensitivity_follow_the_closed_form() {
    let times: Vec<f64> = (1..=50).map(|k| 0.4 * f64::from(k)).collect();
    let (blocks, _) = solve(|_, y, p| vec![y[1], -p[0] * p[0] * y[0]], (&[1.0, 0.0], &[2.0]), &times).unwrap();
    for (t, block) in times.iter().zip(blocks) {
        // The tolerance, added up over six periods.
        assert!((block[0] - (2.0 * t).cos()).abs() < 2e-7 && (block[2] + t * (2.0 * t).sin()).abs() < 4e-6, "at {t}");
    }
}

#[test]
fn a_stiff_state_is_right_between_the_steps() {
    let times: Vec<f64> = (1..=200).map(|k| 0.05 * f64::from(k)).collect();
    let rates = |t: f64, y: &[f64], p: &[f64]| vec![-1e7 * (y[0] - p[0] * t.sin()) + p[0] * t.cos()];
    let (blocks, steps) = solve(rates, (&[0.0], &[3.0]), &times).unwrap();
    assert!(steps < 150, "{steps} steps");
    for (t, block) in times.iter().zip(blocks) {
        assert!((block[0] - 3.0 * t.sin()).abs() < 1e-7 && (block[1] - t.sin()).abs() < 1e-7, "at {t}"); // thrice the tolerance
    }
}

#[test]
fn robertsons_reaction_has_its_known_values() {
    let rates = |_, y: &[f64], p: &[f64]| {
        let (a, b, c) = (0.04 * p[0] * y[0], 3e7 * p[1] * y[1] * y[1], 1e4 * y[1] * y[2]);
        vec![c - a, a - b - c, b]
    };
    let at = |p: f64| solve(rates, (&[1.0, 0.0, 0.0], &[1.0, p]), &[40.0, 1e5]).unwrap();
    let ((blocks, steps), up, down) = (at(1.0), at(1.001).0, at(0.999).0);
    assert!(steps < 200, "{steps} steps");
    assert!((blocks[0][0] - 0.715_827_068_7).abs() < 1e-8 && (blocks[0][1] - 9.185_534_765e-6).abs() < 1e-12);
    for k in 0..2 {
        let difference = (up[k][0] - down[k][0]) / 0.002;
        assert!((blocks[k][4] / difference - 1.0).abs() < 2e-5); // the tolerance over the width of the difference
    }
}

#[test]
fn a_pole_is_reported_with_its_state_and_time() {
    let failure = solve(|_, y, _| vec![-y[0], y[1] * y[1]], (&[1.0, 2.0], &[]), &[1.0]).unwrap_err();
    assert_eq!((failure.state, failure.cause), (1, Cause::Unbounded));
    assert!((failure.time - 0.5).abs() < 1e-6);
}

//! The methods that HJSO is compared with. They use the same optimisers, kernels and clock as it does.
//!
//! Each takes the library's defaults for a problem, and runs to its cap unless it can make no more progress.

use hjso::{Adam, Block, Hjso, Joint};

pub(super) const LBFGS_STEPS: usize = 5_000;
pub(super) const ADAM_STEPS: usize = 20_000;
pub(super) const LM_ITERATIONS: usize = 100;
/// Steps between two looks at the monitored loss.
const STEPS_PER_CYCLE: usize = 50;

fn first_order(defaults: Hjso, joint: Joint, steps: usize) -> Hjso {
    let method = defaults.joint(joint).joint_steps(STEPS_PER_CYCLE).cycles(steps / STEPS_PER_CYCLE);
    method.selective(false).settle(false).rollback(false).uncertainty(false)
}

pub(crate) fn lbfgs(defaults: Hjso) -> Hjso {
    first_order(defaults, Joint::lbfgs(), LBFGS_STEPS)
}

/// Adam with `factor` times the rate on the POIs. The rate falls a hundredfold over the run: at a constant rate Adam
/// keeps jumping about the optimum, and would stay within no tight threshold.
pub(super) fn adam(defaults: Hjso, rate: f64, factor: f64) -> Hjso {
    let adam = Adam::new(rate).interest_factor(factor).schedule(|step| 0.01f64.powf(step as f64 / ADAM_STEPS as f64));
    first_order(defaults.scaling(false), Joint::adam(adam), ADAM_STEPS)
}

pub(super) fn adam_then_lbfgs(defaults: Hjso, rate: f64, steps: usize) -> Vec<Hjso> {
    vec![first_order(defaults.clone().scaling(false), Joint::adam(Adam::new(rate)), steps), lbfgs(defaults)]
}

/// Levenberg–Marquardt on all parameters, in one phase so that its damping is never reset.
pub(super) fn lm(defaults: Hjso) -> Hjso {
    defaults.joint_steps(0).block(Block::All).selective_steps(LM_ITERATIONS).cycles(1).uncertainty(false)
}

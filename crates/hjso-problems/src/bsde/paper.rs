//! The paper's experiment: Black–Scholes with default risk, in 100 dimensions.

use burn::module::ParamGroup;
use hjso::{Adam, Hjso, Joint};

use super::{Equation, Term};

/// u0 of [`Equation::default_risk`] in continuous time, from Han, Jentzen and E (2018). 40 steps end 0.4% below it.
pub const DEFAULT_RISK_U0: f64 = 57.3;

impl Equation {
    /// The price of the least of 100 assets, from an issuer whose risk of default rises as that price falls.
    pub fn default_risk() -> Self {
        let (x, u) = (Term::x(), Term::u());
        let (recovery, interest) = (2.0 / 3.0, 0.02);
        let intensity = (0.2 - 0.009 * (&u - 50.0)).max(0.02).min(0.2);
        let equation = Self::builder(100, 1.0, 40).start(100.0).drift(0.02 * &x).diffusion(0.2 * &x);
        let equation = equation.driver(-((1.0 - recovery) * intensity + interest) * u).terminal(x.smallest());
        equation.build().expect("the equation is within all limits")
    }
}

/// Adam as the paper runs it, with the rate and ε of Han, Jentzen and E (2018).
pub fn paper_adam() -> Adam {
    Adam::new(8e-3).epsilon(1e-8)
}

/// The paper's settings for [`StepNetworks`](super::StepNetworks): 100 cycles of 100 Adam steps and 10 LM iterations on
/// `u0`. Its baseline JO is `paper().selective(false)`.
pub fn paper() -> Hjso {
    let method = Hjso::paper(ParamGroup::from_path("u0")).names(["u0"]).joint(Joint::adam(paper_adam()));
    method.cycles(100).joint_steps(100).step_tolerance(0.0).selective_tolerance(1e-6)
}

//! What the search asks of a method.

use std::sync::Arc;

use hjso_engine::{Report, Stop};

use super::fitted::Fitted;
use super::meter::Halt;
use super::runner::Runner;
use crate::diagnostics::Severity;

/// A way to fit a model. It owns its thresholds, and holds no state that an attempt could change: attempts are
/// independent, and give the same results on any threads.
pub(crate) trait Method: Send + Sync {
    /// Goes from `start` to a local optimum, accurately enough to rank it. `None` if it was given up, since it cannot
    /// beat the start's rival. One that is stopped on the way returns what it has, with [`Standing::stop`].
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt>;

    /// In how many different ways the method can begin at the user's own parameters.
    fn ways(&self) -> usize {
        1
    }
}

/// What the user has asked of every method.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub seed: u64,
    /// The relative change of a parameter under refinement that counts as settled.
    pub tolerance: Option<f64>,
    /// Whether the result gets profile intervals too.
    pub profile: bool,
}

/// Where an attempt begins.
#[derive(Clone, Debug, Default)]
pub(crate) struct Start {
    /// Counts this method's attempts from 0, so that it can vary how it begins.
    pub number: usize,
    /// A value for each of `Statement::parameters`.
    pub parameters: Vec<f64>,
    /// The fields that an earlier attempt, of any method, found with those parameters.
    pub hint: Option<Arc<dyn Fitted>>,
    /// The best of this method's earlier attempts.
    pub rival: Option<Standing>,
}

/// How well an attempt has done.
#[derive(Clone, Debug)]
pub(crate) struct Standing {
    /// A value for each of `Statement::parameters`.
    pub parameters: Vec<f64>,
    /// Twice the negative log-likelihood, or the method's nearest measure, up to a constant that all attempts of the method
    /// share. The data cannot choose between optima whose deviances differ by a few.
    pub deviance: f64,
    /// How the residuals look. It is `Gross` too where the equations are not met.
    pub severity: Severity,
    /// For each parameter, a change that would alter the fit entirely, or 0 if that is not known. Further starts use it for
    /// parameters that start at zero.
    pub sizes: Vec<f64>,
    /// Why the attempt was cut short, if it was.
    pub stop: Option<Stop>,
}

/// The end of an attempt, with whatever the method needs to finish it.
pub(crate) trait Candidate: Send + Sync {
    fn standing(&self) -> &Standing;

    /// The fields as they are, without standard errors.
    fn fitted(&self) -> Arc<dyn Fitted>;

    /// What the fields are made of, in one line.
    fn describe(&self) -> String;

    /// The loss, as the method's report would give it.
    fn loss(&self) -> f64 {
        f64::NAN
    }

    /// Whether the method believes that its basis can hold the solution. If not, the search tries the next method.
    fn is_settled(&self) -> bool {
        true
    }

    /// Brings the fit to full accuracy on all the data, checks it, and works out its errors. If that is stopped, the
    /// search reports the candidate as it is.
    fn finish(&self, runner: &mut Runner<'_>) -> Result<Finding, Halt>;
}

/// What a method hands to the verdict.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// An estimate for each of `Statement::parameters`, the loss, and the method's own doubts. The search adds the history
    /// and the work; the verdict adds what the residuals show.
    pub report: Report,
    pub fitted: Arc<dyn Fitted>,
    /// What the fields are made of, in one line.
    pub method: String,
    /// See `Solution::equation_errors`. Empty stands for zeros.
    pub equation_errors: Vec<f64>,
}

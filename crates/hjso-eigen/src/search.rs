//! What every round works with: the scaled pencil, the request, and the caller's control.

use hjso_engine::{Control, Phase, Record, Report, Stop};

use crate::pair::Pair;
use crate::request::Request;
use crate::scaled::Scaled;
use crate::{Wanted, vector};

pub(crate) const NAME: &str = "lambda";

pub(crate) struct Search<'c, 'o> {
    pub pencil: Scaled,
    /// In the pencil's units.
    pub wanted: Wanted,
    pub count: usize,
    seed: u64,
    pub control: &'c mut Control<'o>,
    /// Added to the control's time, it gives that of the search, earlier sittings included.
    pub clock: f64,
    /// The eigenvalue and the loss that observers see.
    latest: (f64, f64),
}

impl<'c, 'o> Search<'c, 'o> {
    pub fn new(pencil: Scaled, request: Request, control: &'c mut Control<'o>) -> Self {
        let wanted = match request.wanted {
            Wanted::Near(x) => Wanted::Near(pencil.scaled(x).clamp(-0.5 * f64::MAX, 0.5 * f64::MAX)),
            end => end,
        };
        Self {
            pencil,
            wanted,
            count: request.count,
            seed: request.seed,
            control,
            clock: 0.0,
            latest: (f64::NAN, f64::NAN),
        }
    }

    /// The vector after the last of the `draws`.
    pub fn random(&self, draws: &mut u64) -> Vec<f64> {
        *draws += 1;
        vector::random(self.pencil.size(), self.seed, *draws)
    }

    /// A pair of the given vector, or of a random one.
    pub fn start(&self, vector: Option<Vec<f64>>) -> Pair {
        let vector = vector.unwrap_or_else(|| vector::random(self.pencil.size(), self.seed, 0));
        let scaled = self.pencil.mass.as_ref().and_then(|_| self.pencil.unit(vector.clone()));
        Pair::new(&self.pencil, scaled.unwrap_or(vector), 0.0)
    }

    pub fn seconds(&self) -> f64 {
        self.clock + self.control.seconds()
    }

    /// The lower, the more a pair is wanted.
    pub fn rank(&self, pair: &Pair) -> f64 {
        self.wanted.rank(pair.lambda, pair.imaginary)
    }

    pub fn sort(&self, pairs: &mut [Pair]) {
        pairs.sort_by(|a, b| self.rank(a).total_cmp(&self.rank(b)));
    }

    /// A pair's eigenvalue and loss, in the caller's units.
    fn shown(&self, pair: &Pair) -> (f64, f64) {
        (self.pencil.unscaled(pair.lambda), 0.5 * self.pencil.unscaled_residual(pair.residual).powi(2))
    }

    pub fn show(&mut self, pair: &Pair) -> Result<(), Stop> {
        self.latest = self.shown(pair);
        self.poll()
    }

    pub fn stage(&mut self, stage: &str) -> Result<(), Stop> {
        self.control.set_stage(stage);
        self.poll()
    }

    /// Tells the observers where the search stands, and fails with the reason to stop, if there is one.
    pub fn poll(&mut self) -> Result<(), Stop> {
        self.control.notify(&[NAME.into()], &[self.latest.0], self.latest.1).map_or(Ok(()), Err)
    }

    /// Adds the start, or the end of a round, to the history.
    pub fn record(&self, best: &Pair, report: &mut Report) {
        let ((lambda, loss), is_start) = (self.shown(best), report.history.is_empty());
        report.cycles += usize::from(!is_start);
        let (phase, seconds) = if is_start { (Phase::Joint, 0.0) } else { (Phase::Selective, self.seconds()) };
        report.history.push(Record::new(report.cycles, phase, seconds, loss, vec![lambda]));
    }
}

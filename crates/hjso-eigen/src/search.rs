//! What every round works with: the scaled matrix, its tolerances, and the caller's control.

use std::ops::ControlFlow;

use hjso_engine::{Control, Layout, Objective, Phase, Record, Report, Settings, Stop, Work};

use crate::request::Request;
use crate::state::{Pair, State};
use crate::{Matrix, Wanted, structure, vector};

pub(crate) const NAME: &str = "lambda";
/// A certificate counts if it places the eigenvalue to within this share of its size,
pub(crate) const RELATIVE: f64 = 1e-6;
/// or, since zero has no size, of the entries that its vector meets.
const ABSOLUTE: f64 = 1e-12;
/// Rows within this factor of each other count as one scale.
const SPREAD: f64 = 1e3;

pub(crate) struct Search<'c, 'o> {
    /// The caller's matrix over 2^`exponent`, so that no square overflows or vanishes.
    pub matrix: Matrix,
    exponent: i32,
    /// In the same scale.
    pub wanted: Wanted,
    /// Gershgorin's bounds on the real parts of the eigenvalues.
    pub bounds: [f64; 2],
    /// The largest sum of magnitudes in a row.
    pub norm: f64,
    /// The same, of the rows on the smallest scale.
    pub floor: f64,
    seed: u64,
    pub control: &'c mut Control<'o>,
    /// Added to the control's time, it gives that of the search, earlier sittings included.
    pub clock: f64,
    /// The eigenvalue and the loss that observers see.
    latest: (f64, f64),
}

impl<'c, 'o> Search<'c, 'o> {
    pub fn new(matrix: &Matrix, solver: Request, control: &'c mut Control<'o>) -> Self {
        let largest = matrix.triplets().fold(0.0, |largest, (_, _, value)| value.abs().max(largest));
        // A diagonal matrix needs no arithmetic, and scaling could flush its small entries to zero.
        let exponent = if structure::is_diagonal(matrix) { 0 } else { largest.log2().floor() as i32 };
        let wanted = match solver.wanted {
            Wanted::Near(x) => Wanted::Near(times_power(x, -exponent).clamp(-0.5 * f64::MAX, 0.5 * f64::MAX)),
            end => end,
        };
        let mut search = Self {
            matrix: matrix.clone(),
            exponent,
            wanted,
            bounds: [0.0; 2],
            norm: 0.0,
            floor: 0.0,
            seed: solver.seed,
            control,
            clock: 0.0,
            latest: (f64::NAN, f64::NAN),
        };
        search.set_matrix(matrix.map(|_, _, value| times_power(value, -exponent)));
        search
    }

    pub fn set_matrix(&mut self, matrix: Matrix) {
        self.bounds = gershgorin(&matrix, 0.0);
        self.norm = self.bounds[1].max(-self.bounds[0]);
        let sums = (0..matrix.size()).map(|row| matrix.nonzeros(row).map(|(_, a)| a.abs()).sum::<f64>());
        let least = sums.filter(|sum| *sum > 0.0).fold(f64::INFINITY, f64::min);
        self.floor = (SPREAD * least).max(1e-200 * self.norm).min(self.norm);
        self.matrix = matrix;
    }

    pub fn unscaled(&self, value: f64) -> f64 {
        times_power(value, self.exponent)
    }

    pub fn random(&self, draw: u64) -> Vec<f64> {
        vector::random(self.matrix.size(), self.seed, draw)
    }

    pub fn seconds(&self) -> f64 {
        self.clock + self.control.seconds()
    }

    /// A number just outside the spectrum, at the end from which `side` points inwards.
    pub fn outside(&self, side: f64) -> f64 {
        gershgorin(&self.matrix, 1e-12)[usize::from(side < 0.0)] - side * 1e-12 * self.floor
    }

    /// ‖|A||v|‖ and |v|ᵀ|A||v|: the sizes of a pair's residual and Rayleigh quotient, if nothing cancelled.
    fn sizes(&self, pair: &Pair) -> (f64, f64) {
        let v = &pair.vector;
        let reach = |row| self.matrix.nonzeros(row).map(|(column, a)| (a * v[column]).abs()).sum::<f64>();
        let sizes: Vec<f64> = (0..v.len()).map(reach).collect();
        (vector::norm(&sizes), sizes.iter().zip(v).map(|(size, v)| size * v.abs()).sum())
    }

    /// The matrix's norm, but for rows far above those that the pair's vector meets.
    ///
    /// A boundary condition imposed by an entry of 1e30 would make any number an eigenvalue to within the norm's rounding.
    pub fn scale(&self, pair: &Pair) -> f64 {
        if self.floor == self.norm { self.norm } else { (SPREAD * self.sizes(pair).1).max(self.floor).min(self.norm) }
    }

    /// The largest error that a certificate of `pair` may have.
    pub fn tolerance(&self, pair: &Pair) -> f64 {
        (RELATIVE * pair.lambda.abs()).max(ABSOLUTE * self.scale(pair))
    }

    /// Whether a change of the matrix in its ninth digit would make `pair` exact.
    pub fn is_eigenpair(&self, pair: &Pair) -> bool {
        pair.residual <= 1e-9 * self.scale(pair) || pair.residual <= 8.0 * self.noise(pair).0
    }

    /// The rounding errors of a pair's residual and of its Rayleigh quotient.
    pub fn noise(&self, pair: &Pair) -> (f64, f64) {
        let (residual, quotient) = self.sizes(pair);
        // The floor is for a vector that meets only zeros.
        let noise = |size: f64| f64::EPSILON * (size + f64::EPSILON * self.floor);
        (noise(residual), noise(quotient))
    }

    /// Whether `pair` is as good as rounding allows, given the residual one round `before`.
    pub fn is_settled(&self, pair: &Pair, before: f64) -> bool {
        let stagnant = pair.residual > 0.7 * before && pair.residual <= 0.25 * ABSOLUTE * self.scale(pair);
        stagnant || pair.residual <= 8.0 * self.noise(pair).0
    }

    /// A pair's eigenvalue and loss, in the caller's units.
    pub fn shown(&self, pair: &Pair) -> (f64, f64) {
        (self.unscaled(pair.lambda), 0.5 * self.unscaled(pair.residual).powi(2))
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

    /// Closes a round.
    pub fn record(&self, mut state: State) -> State {
        let (lambda, loss) = self.shown(&state.pair);
        state.report.cycles += 1;
        let record = Record::new(state.report.cycles, Phase::Selective, self.seconds(), loss, vec![lambda]);
        state.report.history.push(record);
        state
    }

    /// Runs one cycle of `hjso` from `vector` and `lambda`, adds its work to `report`, and returns where it ended.
    pub fn cycle(
        &mut self,
        hjso: &Settings,
        (vector, lambda): (&[f64], f64),
        objective: &mut dyn Objective,
        report: &mut Report,
    ) -> Result<(Vec<f64>, f64), Stop> {
        let layout = Layout::new().with("vector", &[vector.len()]).with(NAME, &[1]);
        // Only a start that is not finite is refused. The search then goes on without this cycle.
        let Ok(mut run) = hjso.start(layout, [vector, &[lambda]].concat(), objective) else {
            return Ok((vector.to_vec(), lambda));
        };
        // The run's own eigenvalue is that of a transformed matrix, which would mean nothing to an observer.
        let relay = |_: &hjso_engine::Progress<'_>| self.poll().map_or(ControlFlow::Break(()), ControlFlow::Continue);
        run.cycle_with(&mut Control::new().observe(relay));
        self.poll()?;
        let mut vector = run.values().to_vec();
        let lambda = vector.pop().unwrap_or(lambda);
        let done = run.finish().report;
        add(&mut report.joint, done.joint);
        add(&mut report.selective, done.selective);
        report.block = done.block.into_iter().chain(report.block).max_by_key(|block| block.columns);
        Ok((vector, lambda))
    }
}

/// The ends of Gershgorin's discs, each widened by a share `slack` of its row.
fn gershgorin(matrix: &Matrix, slack: f64) -> [f64; 2] {
    (0..matrix.size()).fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], row| {
        let (centre, radius) = (matrix.get(row, row), matrix.neighbours(row).map(|(_, a)| a.abs()).sum::<f64>());
        let radius = radius + slack * (centre.abs() + radius);
        [low.min(centre - radius), high.max(centre + radius)]
    })
}

fn add(total: &mut Work, work: Work) {
    total.seconds += work.seconds;
    total.evaluations += work.evaluations;
    total.jacobians += work.jacobians;
    total.steps += work.steps;
}

/// `value`·2^`exponent`, in two halves, since the whole power may be out of range.
fn times_power(value: f64, exponent: i32) -> f64 {
    value * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

//! The one way to a problem: every evaluation is counted, checked and weighted here.

use crate::limits::{MOST_CHEAP, MOST_ELIMINATED, MOST_STORED, MOST_STREAMED};
use crate::rounding::Rounding;
use crate::space::Space;
use crate::weighting::{Residuals, Weighting};
use crate::{Data, Error, Objective, Quantity, Stop, Stopper, Traits, vector};

pub(crate) struct Evaluator<'a> {
    pub objective: Box<dyn Objective + 'a>,
    pub traits: Traits,
    pub space: Space,
    /// This and the length of the residual are those of the present chunk, if it comes in chunks.
    pub weighting: Weighting,
    pub rows: usize,
    /// The rows of all chunks, and the number of chunks.
    pub all_rows: usize,
    pub chunks: usize,
    /// Added to the residual, to see how much of such noise a refit absorbs. Mostly empty.
    pub offset: Vec<f64>,
    pub evaluations: u64,
    pub jacobians: u64,
    /// Ends a Jacobian or a factorisation early. A single evaluation is never refused, since a stopped run needs its loss.
    pub stopper: Stopper,
    /// Measured by the first differences of each cycle and each analysis, so that a resumed run measures the same.
    pub rounding: Option<Rounding>,
}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Stop> {
    if expected == found { Ok(()) } else { Err(Stop::ResidualLength { expected, found }) }
}

impl<'a> Evaluator<'a> {
    /// Returns the residual's cost at `values` too. `data` are the groups that the settings name.
    pub fn new(
        objective: Box<dyn Objective + 'a>,
        space: Space,
        data: &[Data],
        values: &[f64],
    ) -> Result<(Self, f64), Error> {
        let (traits, weighting, stopper) = (objective.traits(), Weighting::new(Vec::new(), 0)?, Stopper::default());
        Error::require(data.is_empty() || !traits.is_chunked, "data", || {
            "names rows by their places, which rows in batches do not have; weigh them in the batch".into()
        })?;
        let (offset, rounding) = (Vec::new(), None);
        let mut evaluator = Self {
            objective,
            traits,
            space,
            weighting,
            rows: 0,
            all_rows: 0,
            chunks: 0,
            offset,
            evaluations: 0,
            jacobians: 0,
            stopper,
            rounding,
        };
        let mut cost = 0.0;
        while let Some(rows) = evaluator.open_chunk(evaluator.chunks, values, data)? {
            (evaluator.chunks, evaluator.all_rows) = (evaluator.chunks + 1, evaluator.all_rows + rows.len());
            cost += evaluator.weighting.transform(rows).cost();
        }
        if evaluator.all_rows == 0 {
            return Err(Error::NoResiduals);
        }
        let is_own = |group: &Data| group.is_plain() || !group.likelihood().is_of_residuals();
        Error::require(!traits.is_stochastic || evaluator.weighting.groups.iter().all(is_own), "data", || {
            "weights, sigma and robust losses replace the problem's loss, which a stochastic problem cannot do without"
                .into()
        })?;
        Ok((evaluator, cost))
    }

    fn open_chunk(&mut self, index: usize, values: &[f64], data: &[Data]) -> Result<Option<Vec<f64>>, Error> {
        if !self.objective.chunk(index) {
            return Ok(None);
        }
        let mut rows = Vec::new();
        self.objective.residuals(values, &mut rows);
        if rows.is_empty() && !self.traits.is_chunked {
            return Err(Error::NoResiduals);
        }
        let own = || self.objective.data().unwrap_or_else(|| vec![Data::rows(0..rows.len())]);
        self.weighting = Weighting::new(if data.is_empty() { own() } else { data.to_vec() }, rows.len())?;
        self.rows = rows.len();
        Ok(Some(rows))
    }

    /// Hands each chunk's rows at `values` to `visit`, which may evaluate that chunk elsewhere. A whole residual is one chunk.
    pub fn each_chunk(
        &mut self,
        values: &[f64],
        visit: &mut impl FnMut(&mut Self, Vec<f64>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if !self.traits.is_chunked {
            let mut rows = Vec::new();
            self.counted_rows(values, &mut rows)?;
            return visit(self, rows);
        }
        let mut found = 0;
        for index in 0.. {
            self.stopper.check()?;
            // Every chunk passed its check at the start, so one that fails it now has lost its numbers.
            let opened = self.open_chunk(index, values, &[]).map_err(|_| Stop::non_finite(Quantity::Residual))?;
            let Some(rows) = opened else { break };
            (found, self.evaluations) = (found + rows.len(), self.evaluations + 1);
            visit(self, rows)?;
        }
        check_length(self.all_rows, found)
    }

    /// Whether the Jacobian by all values is out of reach, so that the run must do with a few passes over the rows.
    pub fn is_vast(&self) -> bool {
        let (traits, rest) = (self.traits, self.space.rest_len());
        let is_slow = rest * self.rows > 4 * MOST_STORED || (self.space.size > MOST_CHEAP && rest > MOST_STREAMED);
        traits.is_stochastic
            || self.space.held > 0
            || (!traits.is_sparse && rest > MOST_ELIMINATED)
            || (!traits.is_exact() && is_slow)
    }

    /// Whether the rest is a network that is differenced. Its Jacobian is dear, and may have kinks that hide the optimum.
    pub fn is_rough(&self) -> bool {
        !self.traits.is_exact() && self.space.rest_len() > MOST_STREAMED
    }

    /// Whether the joint phase follows the problem's own loss, and not the one that its data groups imply.
    pub fn has_own_gradient(&self) -> bool {
        self.traits.is_stochastic || self.weighting.is_plain()
    }

    /// The loss of the problem's `rows`, and its derivative by each.
    pub fn pulls(&self, mut rows: Vec<f64>) -> Result<(f64, Vec<f64>), Stop> {
        check_length(self.rows, rows.len())?;
        vector::add_scaled(&mut rows, 1.0, &self.offset);
        let residuals = self.weighting.transform(rows);
        Ok((residuals.cost(), residuals.pulls()))
    }

    /// The relative error to expect in a column of the Jacobian.
    pub fn accuracy(&self) -> f64 {
        let epsilon = self.rounding.unwrap_or_default().epsilon(f64::EPSILON);
        match (self.space.is_single(), self.traits.is_exact()) {
            (false, true) => 1e-14,
            (false, false) => (2.0 * epsilon.powf(2.0 / 3.0)).max(1e-9),
            (true, true) => 1e-6,
            (true, false) => 5e-5,
        }
    }

    /// The residual as the problem gives it.
    pub fn raw_residuals(&mut self, values: &[f64], out: &mut Vec<f64>) -> Result<(), Stop> {
        out.clear();
        self.objective.residuals(values, out);
        vector::add_scaled(out, 1.0, &self.offset);
        self.evaluations += 1;
        check_length(self.rows, out.len())
    }

    pub fn residuals(&mut self, values: &[f64]) -> Result<Residuals, Stop> {
        let mut rows = Vec::with_capacity(self.rows);
        self.raw_residuals(values, &mut rows)?;
        Ok(self.weighting.transform(rows))
    }

    pub fn loss(&mut self, values: &[f64]) -> Result<f64, Stop> {
        if self.traits.is_chunked {
            let (mut sum, mut count) = (0.0, 0.0);
            self.each_chunk(values, &mut |evaluator, rows| {
                count += evaluator.weighting.groups.iter().map(Data::observations).sum::<f64>();
                sum += evaluator.weighting.transform(rows).cost();
                Ok(())
            })?;
            return Ok(sum / count);
        } else if !self.weighting.is_plain() {
            return Ok(self.residuals(values)?.cost());
        }
        self.evaluations += 1;
        Ok(self.objective.loss(values))
    }

    /// Puts `values` on the problem's constraint and within the bounds, and rounds them as the module would.
    pub fn project(&mut self, values: &mut [f64]) {
        if self.traits.is_projected {
            let before = self.space.interest_values(values);
            self.objective.project(values);
            for (poi, before) in self.space.interest.iter().zip(before) {
                values[poi.index] = if poi.fixed { before } else { poi.axis.admit(values[poi.index]) };
            }
        }
        self.space.round(values);
    }

    /// One of many evaluations for a derivative: it can be stopped, and rows that are left out are zero.
    pub fn counted_rows(&mut self, values: &[f64], out: &mut Vec<f64>) -> Result<(), Stop> {
        self.stopper.check()?;
        self.raw_residuals(values, out)?;
        out.iter_mut()
            .zip(&self.weighting.factors)
            .filter(|(_, factor)| **factor == 0.0)
            .for_each(|(row, _)| *row = 0.0);
        Ok(())
    }
}

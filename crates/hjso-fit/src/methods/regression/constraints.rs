//! The relations that no solve imposes, as heavily weighted rows.

use super::cost::Cost;
use super::problem::Point;

impl Cost<'_> {
    /// Weighs each constraint so that it pins its combination of the values `stiffness` times as firmly as the data pin one
    /// value alone.
    pub fn constrained(mut self, point: &Point, stiffness: f64) -> Self {
        let (problem, unknowns) = (self.problem, &self.problem.unknowns);
        if problem.constraints.is_empty() {
            return self;
        }
        self.weights.clear();
        let norms = self.arrow(point).norms();
        let unit = |place: usize| {
            let size = Some(point.values[place].abs().max(unknowns.sizes[place])).filter(|&size| size > 0.0);
            size.unwrap_or(if norms[place] > 0.0 { f64::INFINITY } else { 1.0 }).min(norms[place].recip())
        };
        let weights = |experiment: usize| {
            let (solve, places) = (&point.solves[experiment], &unknowns.places[unknowns.block_of(experiment)]);
            let weight = |row: usize| {
                let parts =
                    unknowns.columns.iter().zip(places).map(|(&input, &place)| solve.slopes(row)[input] * unit(place));
                let length = parts.fold(0.0, f64::hypot);
                if length > 0.0 { stiffness / length } else { 0.0 }
            };
            problem.constraint_span(experiment).map(weight).collect()
        };
        self.weights = (0..point.solves.len()).map(weights).collect();
        self
    }

    /// For each constraint: its largest mismatch, relative to what a change of each value by its own size would make of it.
    pub fn mismatches(&self, point: &Point) -> Vec<f64> {
        let (problem, unknowns) = (self.problem, &self.problem.unknowns);
        let mut worst = vec![0.0_f64; problem.constraints.len()];
        for (experiment, solve) in point.solves.iter().enumerate() {
            let places = &unknowns.places[unknowns.block_of(experiment)];
            let owners = problem.constraints.iter().enumerate().flat_map(|(k, own)| std::iter::repeat_n(k, own.1));
            for (answer, owner) in problem.constraint_span(experiment).zip(owners) {
                let size = |(&input, &place): (&usize, &usize)| {
                    solve.slopes(answer)[input] * point.values[place].abs().max(unknowns.sizes[place])
                };
                let size = unknowns.columns.iter().zip(places).map(size).fold(0.0, f64::hypot);
                // Where nothing is free, the formula has no known size, and counts in its own units.
                let mismatch = solve.prediction.values[answer].abs() / if size > 0.0 { size } else { 1.0 };
                worst[owner] = worst[owner].max(mismatch);
            }
        }
        worst
    }
}

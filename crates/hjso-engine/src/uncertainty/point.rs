//! What the error bars need to know of a run.

/// Where a run stands.
pub(crate) struct Point<'p> {
    pub values: &'p [f64],
    pub loss: f64,
    /// The loss and ½‖residuals‖² at the start.
    pub first: [f64; 2],
    /// Each POI's size when that was first known.
    pub sizes: &'p [f64],
}

impl Point<'_> {
    /// Whether the loss, at the start and now, is the same multiple of the residual's cost, which is now `cost`.
    pub fn is_multiple_of(&self, cost: f64, epsilon: f64) -> bool {
        let [first_loss, first_cost] = self.first;
        let multiple = if first_cost > 0.0 { first_loss / first_cost } else { 1.0 };
        let [now, expected, first] = [self.loss, multiple * cost, first_loss].map(f64::sqrt);
        (now - expected).abs() <= 10.0 * epsilon.sqrt() * now + 100.0 * epsilon * first
    }
}

/// Why a loss that fails that test has no standard errors.
pub(crate) const NO_MULTIPLE: &str = "the loss is not a multiple of the sum of the squared residuals; for counts, outcomes or classes, say so with `Data`";

//! The unit in which the joint phase measures each POI. LM needs none: it scales by the Jacobian.

use super::base::Engine;
use crate::jacobian::Columns;
use crate::{Stop, stream, vector};

impl Engine<'_> {
    /// A POI's unit is its own size. One that is zero has none, and takes the change that would cancel the residual.
    /// If nothing depends on it yet, it is held until something does: any guess would depend on its unit.
    pub(super) fn update_units(&mut self) -> Result<(), Stop> {
        let (state, mut unknown, mut changed) = (&mut self.state, Vec::new(), false);
        for (k, poi) in self.evaluator.space.free() {
            let (size, unit) = (state.values[poi.index].abs(), state.units[k]);
            // Without a selective phase, a POI on its way through zero would be left with a unit too small to go on.
            let outgrown = size > 100.0 * unit || (size < 0.01 * unit && size > 0.0 && self.settings.selective);
            state.units[k] = match poi.scale {
                Some(scale) => scale,
                None if poi.axis.log || !self.settings.scaling => 1.0,
                None if outgrown => size,
                None => unit,
            };
            changed |= unit != state.units[k];
            if state.units[k] == 0.0 {
                unknown.push(k);
            }
        }
        if !unknown.is_empty() {
            for (k, reach) in unknown.iter().zip(self.reaches(&unknown)?) {
                self.state.units[*k] = reach;
            }
        }
        if changed {
            self.joint.rescale();
        }
        Ok(())
    }

    /// For each of these POIs, ‖r‖ / ‖∂r/∂POI‖, within the width of its bounds; or zero if that says nothing.
    pub fn reaches(&mut self, pois: &[usize]) -> Result<Vec<f64>, Stop> {
        let space = &self.evaluator.space;
        let columns = Columns::new(pois.iter().map(|&k| space.interest[k].index).collect(), space.len);
        if self.evaluator.is_vast() && !self.evaluator.traits.is_exact() {
            let sums = stream::linearise(
                &mut self.evaluator,
                &self.state.values,
                &columns.indices,
                &mut self.state.differences,
            )?;
            return Ok(pois.iter().enumerate().map(|(column, &k)| self.within_bounds(k, sums.reach(column))).collect());
        }
        let residuals = self.evaluator.residuals(&self.state.values)?;
        let jacobian = self.evaluator.stored_jacobian(&self.state.values, &columns, &residuals.slopes)?;
        let reach = |(column, &k): (usize, &usize)| {
            // Only the rows that the POI touches: the others may be larger by any factor.
            let touched = jacobian.column(column).zip(&residuals.entries).filter(|(entry, _)| *entry != 0.0);
            let reach = vector::norm(&touched.map(|(_, r)| *r).collect::<Vec<_>>()) / jacobian.column_norm(column);
            self.within_bounds(k, reach)
        };
        Ok(pois.iter().enumerate().map(reach).collect())
    }

    fn within_bounds(&self, k: usize, reach: f64) -> f64 {
        let axis = &self.evaluator.space.interest[k].axis;
        if reach.is_finite() { reach.min(axis.max - axis.min) } else { 0.0 }
    }
}

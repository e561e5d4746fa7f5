//! Several starts from one call.

use burn::module::Module;

use crate::{Error, Optimum, Run};

/// Fits `starts` runs in parallel, and returns the distinct optima, the lowest loss first.
///
/// `start` makes run number 0, 1, and so on; give each its own weights if you like. Run 0 keeps its POIs. Those of the
/// others are spread as a Latin hypercube: between the bounds where there are two, and else over a factor of 10 to each
/// side of the start, with either sign where the bounds allow. Two ends are the same if each POI agrees to 0.1%, or to a
/// fifth of its standard error.
///
/// ```no_run
/// # use hjso::burn::{module::Module, tensor::Tensor};
/// # fn search<M: Module + Sync>(hjso: hjso::Hjso, model: M, residuals: fn(&M) -> Tensor<1>) -> Result<(), hjso::Error> {
/// for optimum in hjso::multistart(16, |_| hjso.start(model.clone(), residuals))? {
///     println!("{} starts: {}", optimum.starts.len(), optimum.fit);
/// }
/// # Ok(()) }
/// ```
pub fn multistart<'a, M: Module>(
    starts: usize,
    start: impl Fn(usize) -> Result<Run<'a, M>, Error> + Sync,
) -> Result<Vec<Optimum<M>>, Error> {
    hjso_engine::multistart_of(starts, |index, scatter| {
        let mut run = start(index)?;
        scatter(&mut run.engine);
        Ok(run.fit())
    })
}

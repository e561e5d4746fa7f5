//! A problem stated on Burn tensors.

use burn::tensor::Tensor;

use crate::{Batch, Data, Frozen, Rows, Traits};

/// What to minimise, as a function of the Burn module `M`.
///
/// Residuals are all that is needed, and a closure `|model: &M| -> Tensor<1>` is a `Problem`. Implement the trait to
/// override the loss, to draw batches, or to make the selective phase cheap with a [`Frozen`] form.
///
/// The model arrives with autodiff on only where a gradient is taken. Dropout and batch norm train only there, and only
/// if the problem is [stochastic](Traits::stochastic). For data in batches, see [`Batches`](crate::Batches).
pub trait Problem<M> {
    /// The full residual. Its length must not change during a run, and it must not be random.
    fn residuals(&self, model: &M) -> Tensor<1>;

    /// The loss of the joint phase: by default, ½‖residuals‖².
    ///
    /// `batch` is `Some` in a training step. With `None` the loss is monitored, and must not be random. Unless it is
    /// stochastic, standard errors need a loss that is a constant times ‖residuals‖².
    fn loss(&self, model: &M, batch: Option<Batch>) -> Tensor<1> {
        let _ = batch;
        let residuals = self.residuals(model);
        (residuals.clone() * residuals).sum() * 0.5
    }

    /// Evaluates all that the POIs do not affect, once for a selective phase on the POIs alone.
    fn freeze(&self, model: &M) -> Option<Box<dyn Frozen>> {
        let _ = model;
        None
    }

    /// Puts the model back on its constraint after a step. Called only with [`Traits::projected`].
    fn project(&self, model: M) -> M {
        model
    }

    /// Whether the loss is [stochastic](Traits::stochastic) or the model [projected](Traits::projected).
    fn traits(&self) -> Traits {
        Traits::new()
    }

    /// The rows that are measurements, unless [`Hjso::data`](crate::Hjso::data) says otherwise. `None` means all.
    fn data(&self) -> Option<Vec<Data>> {
        None
    }

    /// The chunks that take the place of the full residual.
    #[doc(hidden)]
    fn chunks(&self) -> Option<&dyn Chunks<M>> {
        None
    }
}

/// A residual that is never whole.
#[doc(hidden)]
pub trait Chunks<M> {
    /// Goes to chunk number `index`, which is 0 or the next, or returns `false` if there is none.
    fn select(&self, index: usize) -> bool;

    /// The rows of that chunk.
    fn rows(&self, model: &M) -> Option<Rows>;

    /// Why a chunk could not be had, if one could not.
    fn fault(&self) -> Option<String>;
}

impl<M, F: Fn(&M) -> Tensor<1>> Problem<M> for F {
    fn residuals(&self, model: &M) -> Tensor<1> {
        self(model)
    }
}

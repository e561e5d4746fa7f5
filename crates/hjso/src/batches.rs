//! A problem whose data come in batches, and are never in one tensor.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use burn::data::dataloader::DataLoader;
use burn::module::Module;
use burn::tensor::Tensor;

use crate::problem::Chunks;
use crate::{Batch, Problem, Rows, Traits};

/// One batch, as the function from a model to its rows; or why it could not be loaded.
type Loaded<'a, M> = Result<Box<dyn Fn(&M) -> Rows + 'a>, String>;
type Epoch<'a, M> = Box<dyn Iterator<Item = Loaded<'a, M>> + 'a>;

/// A [`Problem`] on minibatches. No more than a few are in memory at a time, however many there are.
///
/// It is made from two functions. One gives an epoch, which is all the data in batches, shuffled by a seed. The other
/// gives the [`Rows`] of a batch, such as its residuals. Each joint step takes the mean loss of one batch. The selective
/// phase, the monitored loss and the standard errors sum over an epoch. A run repeats and resumes bit for bit if a seed
/// always gives the same batches in the same order.
///
/// ```
/// use hjso::burn::{self, module::{Param, ParamGroup}, prelude::*};
/// use hjso::{Batches, Hjso};
///
/// #[derive(Module, Debug)]
/// struct Line { slope: Param<Tensor<1>> }
///
/// let device = Device::default();
/// let epoch = |_seed| (0..20).map(|k| Tensor::<1, Int>::arange(10 * k..10 * k + 10, &device).float());
/// let batches = Batches::new(epoch, |line: &Line, x| (line.slope.val() - 2.0) * x.clone() + x.clone().sin());
/// let line = Line { slope: Param::from_data([1.0], &device) };
/// let fit = Hjso::new(ParamGroup::from_path("slope")).fit(line, batches)?;
/// assert!((fit.parameters["slope"].value - 2.0).abs() < fit.parameters["slope"].std_error.unwrap());
/// # Ok::<(), hjso::Error>(())
/// ```
pub struct Batches<'a, M> {
    epoch: Box<dyn Fn(u64) -> Epoch<'a, M> + 'a>,
    /// The batches in an epoch, once one has been gone through.
    count: Cell<Option<u64>>,
    /// The pass that is under way, and its batch.
    pass: RefCell<Option<(Epoch<'a, M>, Loaded<'a, M>)>>,
    /// The epoch of the joint phase, and the step that its next batch is for.
    training: RefCell<Option<(Epoch<'a, M>, Batch)>>,
    fault: RefCell<Option<String>>,
}

impl<'a, M: 'a> Batches<'a, M> {
    /// From any iterator over batches.
    pub fn new<B: 'a, I, R: Into<Rows>>(epoch: impl Fn(u64) -> I + 'a, rows: impl Fn(&M, &B) -> R + 'a) -> Self
    where
        I: IntoIterator<Item = B, IntoIter: 'a>,
    {
        Self::fallible(move |seed| epoch(seed).into_iter().map(Ok), rows)
    }

    /// From Burn's `DataLoader`, as built with `.shuffle(seed)`.
    ///
    /// To use one that exists, pass `|_| loader.clone()`. If that one shuffles, or has several workers, it gives another
    /// order each time, so runs do not repeat. A batch that cannot be loaded ends the run as failed, and is named.
    pub fn loader<B: 'a, R: Into<Rows>>(
        loader: impl Fn(u64) -> Arc<dyn DataLoader<B>> + 'a,
        rows: impl Fn(&M, &B) -> R + 'a,
    ) -> Self {
        Self::fallible(move |seed| drain(loader(seed)), rows)
    }

    fn fallible<B: 'a, I, R: Into<Rows>>(epoch: impl Fn(u64) -> I + 'a, rows: impl Fn(&M, &B) -> R + 'a) -> Self
    where
        I: Iterator<Item = Result<B, String>> + 'a,
    {
        let rows = Rc::new(rows);
        let epoch = move |seed| -> Epoch<'a, M> {
            let rows = rows.clone();
            Box::new(epoch(seed).map(move |batch| -> Loaded<'a, M> {
                let (rows, batch) = (rows.clone(), batch?);
                Ok(Box::new(move |model| rows(model, &batch).into()))
            }))
        };
        let (count, pass, training, fault) = Default::default();
        Self { epoch: Box::new(epoch), count, pass, training, fault }
    }
}

impl<'a, M> Batches<'a, M> {
    /// The batch of a step. It is the next one as a rule; after a resume, the epoch is gone through up to it.
    fn draw(&self, batch: Batch) -> Loaded<'a, M> {
        let count = self.count.get().unwrap_or_else(|| (self.epoch)(0).count() as u64).max(1);
        self.count.set(Some(count));
        let (place, kept) = (batch.step() % count, self.training.take());
        let mut epoch = match kept.filter(|(_, next)| *next == batch && place > 0) {
            Some((epoch, _)) => epoch,
            None => {
                let mut epoch = (self.epoch)(batch.at(batch.step() - place).seed());
                epoch.by_ref().take(place as usize).for_each(drop);
                epoch
            }
        };
        // Several workers may cut the same rows into another number of batches.
        let loaded = epoch.next().or_else(|| (self.epoch)(batch.seed()).next());
        self.training.replace(Some((epoch, batch.at(batch.step() + 1))));
        loaded.unwrap_or_else(|| Err("an epoch is empty".into()))
    }

    fn evaluate(&self, loaded: &Loaded<'a, M>, model: &M) -> Option<Rows> {
        loaded.as_ref().map(|rows| rows(model)).inspect_err(|why| drop(self.fault.replace(Some(why.to_string())))).ok()
    }
}

impl<M: Module> Problem<M> for Batches<'_, M> {
    /// All rows in one tensor, which a run never asks for.
    fn residuals(&self, model: &M) -> Tensor<1> {
        let parts: Vec<_> = (self.epoch)(0)
            .map(|batch| self.evaluate(&batch, model).map_or_else(|| broken(model), |rows| rows.outputs()))
            .collect();
        if parts.is_empty() { broken(model) } else { Tensor::cat(parts, 0) }
    }

    fn loss(&self, model: &M, batch: Option<Batch>) -> Tensor<1> {
        let loss = |batch| self.evaluate(&batch, model).map_or_else(|| broken(model), Rows::loss);
        match batch {
            Some(batch) => loss(self.draw(batch)),
            None => {
                let losses: Vec<_> = (self.epoch)(0).map(loss).collect();
                if losses.is_empty() { broken(model) } else { Tensor::cat(losses, 0).mean() }
            }
        }
    }

    fn traits(&self) -> Traits {
        Traits::new().stochastic()
    }

    fn chunks(&self) -> Option<&dyn Chunks<M>> {
        Some(self)
    }
}

impl<M> Chunks<M> for Batches<'_, M> {
    fn select(&self, index: usize) -> bool {
        let mut epoch = self.pass.take().filter(|_| index > 0).map_or_else(|| (self.epoch)(0), |(epoch, _)| epoch);
        match epoch.next() {
            Some(Err(why)) => *self.fault.borrow_mut() = Some(why),
            Some(batch) => *self.pass.borrow_mut() = Some((epoch, batch)),
            None => self.count.set(self.count.get().or(Some(index as u64))),
        }
        self.pass.borrow().is_some()
    }

    fn rows(&self, model: &M) -> Option<Rows> {
        self.evaluate(&self.pass.borrow().as_ref()?.1, model)
    }

    fn fault(&self) -> Option<String> {
        self.fault.borrow().as_ref().map(|why| format!("a batch could not be loaded: {why}"))
    }
}

/// The loss of a batch that could not be had.
fn broken<M: Module>(model: &M) -> Tensor<1> {
    Tensor::from_data([f32::NAN], &model.devices().into_iter().next().unwrap_or_default())
}

/// The batches of `loader`. Its iterator borrows it, and a future is the one safe way to keep the two together.
fn drain<B>(loader: Arc<dyn DataLoader<B>>) -> impl Iterator<Item = Result<B, String>> {
    let handed = Rc::new(Cell::new(None));
    let outbox = handed.clone();
    let mut producer = Some(Box::pin(async move {
        for batch in loader.iter() {
            let mut batch = Some(batch.map_err(|error| error.to_string()));
            let hand_over = |batch| {
                outbox.set(Some(batch));
                Poll::Pending
            };
            poll_fn(|_| batch.take().map_or(Poll::Ready(()), hand_over)).await;
        }
    }));
    std::iter::from_fn(move || {
        if producer.as_mut()?.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready() {
            producer = None;
        }
        handed.take()
    })
}

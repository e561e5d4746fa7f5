//! Drives one of Burn's optimisers, which work on modules, from the flat values.

use burn::lr_scheduler::module_lr_scheduler::{ModuleLearningRate, ModuleLrScheduler};
use burn::module::{Module, ModuleMapper, Param, ParamId};
use burn::optim::{GradientsParams, ModuleOptimizer};
use burn::tensor::{Bytes, DType, Device, Tensor};
use serde::{Deserialize, Serialize};

use super::{JointPhase, check_finite};
use crate::vector::largest;
use crate::{Error, Layout, Refusal, Stop};

#[derive(Clone)]
pub(super) struct Live {
    pub optimizer: ModuleOptimizer,
    pub schedule: ModuleLrScheduler,
}

/// An optimiser's state: live during a run, and as bytes in a snapshot.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stored {
    #[serde(skip)]
    optimizer: Option<ModuleOptimizer>,
    #[serde(skip)]
    schedule: Option<ModuleLrScheduler>,
    /// Burn's own record of the optimiser.
    record: Option<Vec<u8>>,
    /// The schedule is brought back by taking this many steps.
    scheduled: u64,
    /// The record is keyed by the ids of the process that wrote it, so a resumed run keeps using those.
    ids: Vec<u64>,
}

impl Stored {
    pub fn forget(&mut self) {
        self.optimizer = None;
    }

    pub fn pack(&mut self) {
        // Writing to memory fails only if Burn cannot name its own tensors; the optimiser then starts afresh.
        self.record =
            self.optimizer.take().and_then(|optimizer| optimizer.into_bytes().ok()).map(|bytes| bytes.to_vec());
        self.schedule = None;
    }

    pub fn unpack(&mut self, fresh: &Live, host: &dyn Host) -> Result<(), Error> {
        let Some(record) = self.record.take() else { return Ok(()) };
        let slots = &host.layout().slots;
        if self.ids.len() != slots.len() {
            return Err(Refusal::Damaged("its optimiser state does not fit its weights".into()).into());
        }
        let default = DType::from(Device::default().settings().float_dtype);
        if let Some(slot) = slots.iter().find(|slot| slot.trained && slot.dtype != default) {
            let why = format!(
                "Burn loads an optimiser's state as {default:?}, the default device's dtype, but `{}` is {:?}; \
                 call `Device::configure` with that dtype before making any tensor, and resume again",
                slot.path(),
                slot.dtype
            );
            return Err(Error::setting("joint", why));
        }
        let loaded = fresh.optimizer.clone().from_bytes(Bytes::from_bytes_vec(record));
        self.optimizer = Some(loaded.map_err(|error| Refusal::Damaged(format!("its optimiser state: {error}")))?);
        Ok(())
    }
}

/// The module of a run, with its type hidden.
pub(crate) trait Host {
    fn layout(&self) -> &Layout;

    /// Moves `values` by one step of `optimizer`, which knows the parameters by `ids`.
    fn step(
        &self,
        optimizer: &mut ModuleOptimizer,
        rate: ModuleLearningRate,
        ids: &[u64],
        values: &mut [f64],
        gradient: &[f64],
    );
}

impl<M: Module> Host for (M, Layout) {
    fn layout(&self) -> &Layout {
        &self.1
    }

    fn step(
        &self,
        optimizer: &mut ModuleOptimizer,
        rate: ModuleLearningRate,
        ids: &[u64],
        values: &mut [f64],
        gradient: &[f64],
    ) {
        let (module, layout) = self;
        let mut staging = Staging { layout, next: 0, ids, values, gradient, gradients: GradientsParams::new() };
        let module = module.valid().train().map(&mut staging);
        let stepped = optimizer.step(rate, module, staging.gradients);
        layout.read(&stepped, values, |slot| slot.trained);
    }
}

struct Staging<'a> {
    layout: &'a Layout,
    next: usize,
    ids: &'a [u64],
    values: &'a [f64],
    gradient: &'a [f64],
    gradients: GradientsParams,
}

impl ModuleMapper for Staging<'_> {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let index = self.layout.visits[self.next];
        self.next += 1;
        let (slot, id) = (&self.layout.slots[index], ParamId::from(self.ids[index]));
        if !slot.trained {
            return param;
        }
        let (_, old, mapper) = param.consume();
        self.gradients.register(id, slot.tensor(self.gradient, &old));
        Param::from_mapped_value(id, Tensor::from_inner(slot.tensor(self.values, &old)).require_grad(), mapper)
    }
}

pub(super) fn run(
    phase: &mut JointPhase<'_, '_, '_>,
    stored: &mut Stored,
    fresh: &Live,
    host: &dyn Host,
) -> Result<(), Stop> {
    if stored.optimizer.is_none() {
        stored.ids = host.layout().slots.iter().map(|slot| slot.id.val()).collect();
    }
    let optimizer = stored.optimizer.get_or_insert_with(|| fresh.optimizer.clone());
    let schedule = stored.schedule.get_or_insert_with(|| {
        let mut schedule = fresh.schedule.clone();
        (0..stored.scheduled).for_each(|_| drop(schedule.step()));
        schedule
    });
    let mut gradient = vec![0.0; phase.values.len()];
    loop {
        let batch = phase.next_batch();
        let loss = JointPhase::gradient(phase.evaluator, phase.units, phase.values, batch, &mut gradient)?;
        check_finite(loss, largest(&gradient))?;
        let space = &phase.evaluator.space;
        let mut before = phase.values.clone();
        for (poi, &unit) in space.interest.iter().zip(phase.units).filter(|(_, unit)| **unit != 0.0) {
            let value = before[poi.index];
            before[poi.index] = if poi.axis.log { value.ln() } else { value / unit };
        }
        space.round(&mut before);
        let mut steps = before.clone();
        host.step(optimizer, schedule.step(), &stored.ids, &mut steps, &gradient);
        stored.scheduled += 1;
        // A Burn schedule cannot be scaled from outside, so caution shortens the step that it led to.
        steps.iter_mut().zip(&before).for_each(|(after, before)| *after = phase.caution * (*after - before));
        check_finite(loss, largest(&steps))?;
        space.rest_indices().for_each(|index| phase.values[index] += steps[index]);
        for (poi, &unit) in space.interest.iter().zip(phase.units).filter(|(_, unit)| **unit != 0.0) {
            phase.values[poi.index] = poi.axis.moved(phase.values[poi.index], unit, steps[poi.index]);
        }
        phase.evaluator.project(phase.values);
        let interest = phase.evaluator.space.interest_values(phase.values);
        if phase.stepped(&interest, loss, largest(&steps))? {
            return Ok(());
        }
    }
}

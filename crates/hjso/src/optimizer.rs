//! One of Burn's optimisers, with its schedule.

use std::fmt;

use burn::lr_scheduler::module_lr_scheduler::ModuleLrScheduler;
use burn::module::{Module, Param, ParamId};
use burn::optim::{GradientsParams, ModuleOptimizer};
use burn::tensor::{Bytes, DType, Device, Tensor};
use hjso_engine::{Error, JointState, Refusal, Supplied};

use crate::Layout;
use crate::gradients::BySlot;
use crate::rule::{Rule, Step};
use crate::transfer::in_place_of;
use crate::walk::{self, Map};

#[derive(Clone)]
pub(crate) struct Scheduled {
    pub optimizer: ModuleOptimizer,
    pub schedule: ModuleLrScheduler,
}

impl fmt::Debug for Scheduled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Burn")
    }
}

#[derive(Clone)]
pub(crate) struct Optimizer {
    fresh: Scheduled,
    live: Scheduled,
    /// The schedule is brought back by taking this many steps.
    scheduled: u64,
    /// A record is keyed by the ids of the process that wrote it, so a resumed run keeps using those.
    ids: Vec<u64>,
}

impl Optimizer {
    pub fn new(fresh: &Scheduled, layout: &Layout) -> Result<Self, Error> {
        let rate = fresh.schedule.clone().step().base();
        if !(rate.is_finite() && rate >= 0.0) {
            return Err(Error::setting("learning rate", format!("cannot be {rate}")));
        }
        let ids = layout.slots.iter().map(|slot| slot.id.val()).collect();
        Ok(Self { fresh: fresh.clone(), live: fresh.clone(), scheduled: 0, ids })
    }
}

impl<M: Module> Rule<M> for Optimizer {
    fn step(&mut self, module: M, step: Step<'_>) -> M {
        let mut handing =
            Handing { step, ids: &self.ids, gradients: GradientsParams::new(), before: BySlot::default() };
        let module = walk::map(module, &mut handing);
        let Handing { step, gradients, before, .. } = handing;
        self.scheduled += 1;
        let stepped = self.live.optimizer.step(self.live.schedule.step(), module, gradients);
        walk::map(stepped, &mut Taking { step, before })
    }

    fn forget(&mut self) {
        self.live.optimizer = self.fresh.optimizer.clone();
    }

    fn rewind(&mut self) {
        (self.live.schedule, self.scheduled) = (self.fresh.schedule.clone(), 0);
    }

    fn store(&self) -> JointState {
        let mut state = JointState::default();
        // Writing to memory fails only if Burn cannot name its own tensors; the optimiser then starts afresh.
        let record = (self.scheduled > 0).then(|| self.live.optimizer.into_bytes().ok()).flatten();
        state.supplied =
            Supplied { record: record.map(|bytes| bytes.to_vec()), scheduled: self.scheduled, ids: self.ids.clone() };
        state
    }

    fn restore(&mut self, state: JointState, module: &M, layout: &Layout) -> Result<Option<String>, Error> {
        let Supplied { record, scheduled, ids } = state.supplied;
        (self.live, self.scheduled) = (self.fresh.clone(), scheduled);
        (0..scheduled).for_each(|_| drop(self.live.schedule.step()));
        let Some(record) = record else { return Ok(None) };
        if ids.len() != layout.slots.len() {
            return Err(Refusal::Damaged("its optimiser state does not fit its weights".into()).into());
        }
        // Burn loads a record onto its default device, and has no way to name another. Naming that device opens nothing.
        let default = Device::default();
        if !is_harmless(&default, module) {
            let why = "the optimiser's momentum was not resumed: Burn would load it onto its default device, a GPU that this run does \
                       not use; set BURN_DEVICE to the run's backend, or use `Joint::adam`";
            return Ok(Some(why.into()));
        }
        let default = DType::from(default.settings().float_dtype);
        if let Some(slot) = layout.slots.iter().find(|slot| slot.trained && slot.dtype != default) {
            let why = format!(
                "Burn loads an optimiser's state as {default:?}, the default device's dtype, but `{}` is {:?}; \
                 call `Device::configure` with that dtype before making any tensor, and resume again",
                slot.path(),
                slot.dtype
            );
            return Err(Error::setting("joint", why));
        }
        let loaded = self.fresh.optimizer.clone().from_bytes(Bytes::from_bytes_vec(record));
        self.live.optimizer = loaded.map_err(|error| Refusal::Damaged(format!("its optimiser state: {error}")))?;
        self.ids = ids;
        Ok(None)
    }
}

/// Whether `device` is a CPU, or one that `module` is on anyway.
fn is_harmless<M: Module>(device: &Device, module: &M) -> bool {
    let cpus = [crate::Backend::Ndarray, crate::Backend::Flex].into_iter().filter_map(|backend| backend.open().ok());
    module.devices().into_iter().map(Device::without_autodiff).chain(cpus).any(|known| known == *device)
}

fn renamed<const D: usize>(param: Param<Tensor<D>>, id: ParamId) -> Param<Tensor<D>> {
    if param.id == id {
        return param;
    }
    let (_, tensor, mapper) = param.consume();
    Param::from_mapped_value(id, tensor, mapper)
}

/// Hands the gradients over under the optimiser's ids.
struct Handing<'a> {
    step: Step<'a>,
    ids: &'a [u64],
    gradients: GradientsParams,
    /// The weights whose steps are to be shortened.
    before: BySlot,
}

impl Map for Handing<'_> {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let slot = self.step.layout.visits[number];
        let Some(gradient) = self.step.gradients.take::<D>(slot) else { return param };
        if self.step.caution != 1.0 && !self.step.is_interest[slot] {
            self.before.put(slot, param.val().without_autodiff());
        }
        self.gradients.register(self.ids[slot].into(), gradient);
        renamed(param, self.ids[slot].into())
    }
}

/// Gives the parameters their own ids back. A Burn schedule cannot be scaled from outside, so this shortens its step.
struct Taking<'a> {
    step: Step<'a>,
    before: BySlot,
}

impl Map for Taking<'_> {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let param = renamed(param, self.step.layout.visited(number).id);
        let Some(before) = self.before.take::<D>(self.step.layout.visits[number]) else { return param };
        param.map(|after| {
            in_place_of((after.clone().without_autodiff() - before.clone()) * self.step.caution + before, &after)
        })
    }
}

//! Drives one of Burn's optimisers, which work on modules, from the flat values.

use std::fmt;

use burn::lr_scheduler::module_lr_scheduler::ModuleLrScheduler;
use burn::module::{Module, ModuleMapper, Param, ParamId};
use burn::optim::{GradientsParams, ModuleOptimizer};
use burn::tensor::{Bytes, DType, Device, Tensor};
use hjso_engine::{Error, JointMethod, JointPhase, JointState, Refusal, Stop, Supplied};

use crate::Layout;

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

impl Scheduled {
    pub fn on_flat_values<'a, M: Module + 'a>(
        &self,
        module: &M,
        layout: &Layout,
    ) -> Result<Box<dyn JointMethod + 'a>, Error> {
        let rate = self.schedule.clone().step().base();
        if !(rate.is_finite() && rate >= 0.0) {
            return Err(Error::setting("learning rate", format!("cannot be {rate}")));
        }
        let ids = layout.slots.iter().map(|slot| slot.id.val()).collect();
        let (module, layout) = (module.clone(), layout.clone());
        Ok(Box::new(Bridge { module, layout, fresh: self.clone(), live: self.clone(), scheduled: 0, ids }))
    }
}

#[derive(Clone)]
struct Bridge<M> {
    module: M,
    layout: Layout,
    fresh: Scheduled,
    live: Scheduled,
    scheduled: u64,
    /// A record is keyed by the ids of the process that wrote it, so a resumed run keeps using those.
    ids: Vec<u64>,
}

impl<M: Module> JointMethod for Bridge<M> {
    fn run(&mut self, phase: &mut JointPhase<'_, '_, '_>) -> Result<(), Stop> {
        let Self { module, layout, live, ids, scheduled, .. } = self;
        phase.follow(&mut |values, gradient| {
            let mut staging = Staging { layout, next: 0, ids, values, gradient, gradients: GradientsParams::new() };
            let module = module.valid().train().map(&mut staging);
            let stepped = live.optimizer.step(live.schedule.step(), module, staging.gradients);
            *scheduled += 1;
            layout.read(&stepped, values, |slot| slot.trained);
        })
    }

    fn fork<'s>(&self) -> Box<dyn JointMethod + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn forget(&mut self) {
        self.live.optimizer = self.fresh.optimizer.clone();
    }

    fn store(&self) -> JointState {
        let mut state = JointState::default();
        // Writing to memory fails only if Burn cannot name its own tensors; the optimiser then starts afresh.
        let record = (self.scheduled > 0)
            .then(|| self.live.optimizer.clone().into_bytes().ok())
            .flatten()
            .map(|bytes| bytes.to_vec());
        state.supplied = Supplied { record, scheduled: self.scheduled, ids: self.ids.clone() };
        state
    }

    fn restore(&mut self, state: JointState) -> Result<(), Error> {
        let Supplied { record, scheduled, ids } = state.supplied;
        (self.live, self.scheduled) = (self.fresh.clone(), scheduled);
        (0..scheduled).for_each(|_| drop(self.live.schedule.step()));
        let Some(record) = record else { return Ok(()) };
        let slots = &self.layout.slots;
        if ids.len() != slots.len() {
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
        let loaded = self.fresh.optimizer.clone().from_bytes(Bytes::from_bytes_vec(record));
        self.live.optimizer = loaded.map_err(|error| Refusal::Damaged(format!("its optimiser state: {error}")))?;
        self.ids = ids;
        Ok(())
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

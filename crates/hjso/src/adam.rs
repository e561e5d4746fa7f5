//! The engine's Adam, on tensors.

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use hjso_engine::{Array, Error, JointState, Update};

use crate::rule::{Rule, Step};
use crate::transfer::{array, in_place_of, tensor};
use crate::walk::{self, Map, Visit};
use crate::{Adam, Layout};

/// The moments of a dead unit decay into subnormal numbers, on which arithmetic is many times slower. Those below this
/// are cleared after each phase, before they get there.
const LEAST_MOMENT: f64 = 1e-30;

type Moments = Vec<Option<[Tensor<1>; 2]>>;

#[derive(Clone)]
pub(crate) struct DeviceAdam {
    adam: Adam,
    /// By slot, flattened.
    moments: Moments,
    count: u64,
}

impl DeviceAdam {
    pub fn new(adam: Adam, layout: &Layout) -> Self {
        Self { adam, moments: vec![None; layout.slots.len()], count: 0 }
    }
}

impl<M: Module> Rule<M> for DeviceAdam {
    fn step(&mut self, module: M, step: Step<'_>) -> M {
        self.count += 1;
        let update = self.adam.update(self.count, step.batch, 1.0);
        walk::map(module, &mut Stepping { step, update, moments: &mut self.moments })
    }

    fn rest(&mut self) {
        let cleared = |moment: Tensor<1>| moment.clone().mask_fill(moment.abs().lower_elem(LEAST_MOMENT), 0.0);
        self.moments.iter_mut().for_each(|moments| *moments = moments.take().map(|moments| moments.map(cleared)));
    }

    fn forget(&mut self) {
        self.moments.fill(None);
        self.count = 0;
    }

    fn store(&self) -> JointState {
        let mut state = JointState::default();
        state.by_array = (self.moments.iter().map(|moments| Some(moments.clone()?.map(array))).collect(), self.count);
        state
    }

    fn restore(&mut self, state: JointState, module: &M, layout: &Layout) -> Result<Option<String>, Error> {
        let (stored, count) = state.by_array;
        self.moments.fill(None);
        self.count = count;
        walk::visit(module, &mut Loading { layout, stored, moments: &mut self.moments });
        Ok(None)
    }
}

struct Stepping<'a> {
    step: Step<'a>,
    update: Update,
    moments: &'a mut Moments,
}

impl Map for Stepping<'_> {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let slot = self.step.layout.visits[number];
        let Some(gradient) = self.step.gradients.take::<D>(slot) else { return param };
        let Update { betas: [beta1, beta2], rate, epsilon, interest_factor } = self.update;
        let gradient = gradient.reshape([-1]);
        let fresh = [gradient.clone() * (1.0 - beta1), gradient.square() * (1.0 - beta2)];
        let [first, second] = match (fresh, self.moments[slot].take()) {
            ([first, second], Some([old_first, old_second])) => {
                [first + old_first * beta1, second + old_second * beta2]
            }
            (fresh, None) => fresh,
        };
        let rate = rate * if self.step.is_interest[slot] { interest_factor } else { self.step.caution };
        let change = first.clone() * -rate / (second.clone().sqrt() + epsilon);
        self.moments[slot] = Some([first, second]);
        param.map(|old| in_place_of(change.reshape(old.shape()) + old.clone().without_autodiff(), &old))
    }
}

struct Loading<'a> {
    layout: &'a Layout,
    stored: Vec<Option<[Array; 2]>>,
    moments: &'a mut Moments,
}

impl Visit for Loading<'_> {
    fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>) {
        let slot = self.layout.visits[number];
        if let Some(stored) = self.stored.get_mut(slot).and_then(Option::take) {
            self.moments[slot] = Some(stored.map(|moment| tensor(moment.widened(), &param.val()).reshape([-1])));
        }
    }
}

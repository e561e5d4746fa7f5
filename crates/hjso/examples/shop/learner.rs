//! The same project under Burn's own training, which hosts the selective phase in its `optimize` hook.
//!
//! ```sh
//! cargo run --release -p hjso --features train --example learner
//! ```

mod project;

use std::sync::Arc;

use burn::data::dataset::InMemDataset;
use burn::lr_scheduler::{cosine::CosineAnnealingLrSchedulerConfig, module_lr_scheduler::ModuleLearningRate};
use burn::module::{Module, ParamGroup};
use burn::optim::{AdamConfig, GradientsParams, ModuleOptimizer};
use burn::tensor::FloatDType::F32;
use burn::train::{InferenceStep, Learner, SupervisedTraining, TrainOutput, TrainStep};
use hjso::{Backend, Batches, Error, Fit, Hjso};
use project::{Item, Sales, Shop, TRUE_EFFECT, dataset, loader};

/// The steps in an epoch.
const PERIOD: usize = 40;

#[derive(Module, Debug)]
struct Hosted {
    shop: Shop,
    steps: usize,
    #[module(skip)]
    data: Data,
}

#[derive(Clone)]
struct Data(Arc<InMemDataset<Item>>);

impl std::fmt::Debug for Data {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Data")
    }
}

impl Hosted {
    fn fit(&self, settings: impl FnOnce(Hjso) -> Hjso) -> Result<Fit<Shop>, Error> {
        let device = self.shop.effect.val().device();
        let batches = Batches::loader(|seed| loader(&self.data.0, seed, &device), Shop::residuals);
        settings(Hjso::new(ParamGroup::from_path("effect"))).fit(self.shop.clone(), batches)
    }
}

impl TrainStep for Hosted {
    type Input = Sales;
    type Output = ();

    fn step(&self, batch: Sales) -> TrainOutput<()> {
        TrainOutput::new(self, self.shop.residuals(&batch).square().mean().backward(), ())
    }

    fn optimize(self, optimizer: &mut ModuleOptimizer, rate: ModuleLearningRate, gradients: GradientsParams) -> Self {
        let mut hosted = optimizer.step(rate, self, gradients);
        hosted.steps += 1;
        if hosted.steps.is_multiple_of(PERIOD) {
            let selective = hosted.fit(|hjso| hjso.joint_steps(0).cycles(1).uncertainty(false));
            hosted.shop = selective.expect("the data were read before").model;
        }
        hosted
    }
}

impl InferenceStep for Hosted {
    type Input = Sales;
    type Output = ();

    fn step(&self, _: Sales) {}
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (device, dataset, folder) = (Backend::default().device(F32)?.autodiff(), dataset(), tempfile::tempdir()?);
    let model = Hosted { shop: Shop::new(&device), steps: 0, data: Data(dataset.clone()) };
    let learner =
        Learner::new(model, AdamConfig::new().init(), CosineAnnealingLrSchedulerConfig::new(3e-3, 20 * PERIOD).init()?);
    let training = SupervisedTraining::new(folder.path(), loader(&dataset, 0, &device), loader(&dataset, 1, &device));
    let trained = training.num_epochs(20).with_default_checkpointers().launch(learner).model;
    // Standard errors need further training, so for those HJSO takes the loop over.
    println!("{}\n\nThe truth is {TRUE_EFFECT}.", trained.fit(|hjso| hjso)?);
    Ok(())
}

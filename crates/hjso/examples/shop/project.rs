//! A Burn project as it might be before HJSO: what does a discount do to sales?
//!
//! Discounts go to certain kinds of product, so their effect shows only beside a network that learns what each kind
//! sells anyway. The network has a frozen body, as if pretrained, and a head with dropout.

use std::sync::Arc;

use burn::data::dataloader::{DataLoader, DataLoaderBuilder, batcher::Batcher};
use burn::data::dataset::InMemDataset;
use burn::module::Param;
use burn::nn::{Dropout, DropoutConfig, Linear, LinearConfig};
use burn::prelude::*;
use burn::tensor::activation::relu;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

pub const TRUE_EFFECT: f32 = 0.8;

#[derive(Module, Debug)]
pub struct Shop {
    pub effect: Param<Tensor<1>>,
    body: Linear,
    hidden: Linear,
    dropout: Dropout,
    output: Linear,
}

impl Shop {
    pub fn new(device: &Device) -> Self {
        // Frozen weights are not in a checkpoint, so they must be the same at each start. Real ones come from a file.
        device.seed(0);
        Self {
            effect: Param::from_data([0.0], device),
            body: LinearConfig::new(4, 128).init(device).no_grad(),
            hidden: LinearConfig::new(128, 32).init(device),
            dropout: DropoutConfig::new(0.05).init(),
            output: LinearConfig::new(32, 1).init(device),
        }
    }

    pub fn residuals(&self, batch: &Sales) -> Tensor<1> {
        let features = relu(self.hidden.forward(relu(self.body.forward(batch.product.clone()))));
        self.output.forward(self.dropout.forward(features)).flatten(0, 1) + self.effect.val() * batch.discount.clone()
            - batch.sold.clone()
    }
}

/// A product's four traits, its discount and its sales.
pub type Item = [f32; 6];

#[derive(Clone, Debug)]
pub struct Sales {
    product: Tensor<2>,
    discount: Tensor<1>,
    sold: Tensor<1>,
}

struct Stack;

impl Batcher<Item, Sales> for Stack {
    fn batch(&self, items: Vec<Item>, device: &Device) -> Sales {
        let table = Tensor::<1>::from_data(items.as_flattened(), device).reshape([items.len(), 6]);
        let column = |k: usize| table.clone().slice_dim(1, k..k + 1).flatten(0, 1);
        Sales { discount: column(4), sold: column(5), product: table.slice_dim(1, 0..4) }
    }
}

pub fn dataset() -> Arc<InMemDataset<Item>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let item = |_| {
        let [a, b, c, d, whim, luck] = [(); 6].map(|()| random.sample::<f32, _>(StandardNormal));
        let discount = a.tanh() + 0.3 * b.abs() + 0.5 * whim;
        [a, b, c, d, discount, TRUE_EFFECT * discount + a.sin() + b.abs() + 0.3 * c * d + 0.5 * luck]
    };
    Arc::new(InMemDataset::new((0..4000).map(item).collect()))
}

pub fn loader(dataset: &Arc<InMemDataset<Item>>, seed: u64, device: &Device) -> Arc<dyn DataLoader<Sales>> {
    DataLoaderBuilder::new(Stack).batch_size(100).shuffle(seed).set_device(device.clone()).build(dataset.clone())
}

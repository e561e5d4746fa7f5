//! What a model makes of one batch.

use burn::tensor::activation::{log_sigmoid, log_softmax};
use burn::tensor::{Int, Tensor};

use crate::Data;
use crate::transfer::entries;

/// A model's outputs for one of its [`Batches`](crate::Batches), with what was observed. Residuals convert into it.
#[derive(Clone, Debug)]
pub struct Rows(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Residuals(Tensor<1>),
    Poisson(Tensor<1>, Tensor<1>),
    Logistic(Tensor<1>, Tensor<1>),
    /// Log-probabilities, and labels.
    Classes(Tensor<2>, Tensor<1, Int>),
}

impl From<Tensor<1>> for Rows {
    fn from(residuals: Tensor<1>) -> Self {
        Self(Kind::Residuals(residuals))
    }
}

impl Rows {
    /// Poisson `counts`, and the logarithms of their means.
    pub fn poisson(log_means: Tensor<1>, counts: Tensor<1>) -> Self {
        Self(Kind::Poisson(log_means, counts))
    }

    /// `outcomes` of 0 or 1, and their logits. The loss is the binary cross-entropy.
    pub fn logistic(logits: Tensor<1>, outcomes: Tensor<1>) -> Self {
        Self(Kind::Logistic(logits, outcomes))
    }

    /// One of the `labels` for each row of `logits`, which has a column for each class. The loss is the cross-entropy.
    pub fn classes(logits: Tensor<2>, labels: Tensor<1, Int>) -> Self {
        Self(Kind::Classes(log_softmax(logits, 1), labels))
    }

    pub(crate) fn outputs(&self) -> Tensor<1> {
        match &self.0 {
            Kind::Residuals(outputs) | Kind::Poisson(outputs, _) | Kind::Logistic(outputs, _) => outputs.clone(),
            Kind::Classes(outputs, _) => outputs.clone().flatten(0, 1),
        }
    }

    /// The mean loss of an observation, but for a constant.
    pub(crate) fn loss(self) -> Tensor<1> {
        match self.0 {
            Kind::Residuals(residuals) => (residuals.clone() * residuals).mean() * 0.5,
            Kind::Poisson(logs, counts) => (logs.clone().exp() - logs * counts).mean(),
            Kind::Logistic(logits, outcomes) => -(log_sigmoid(-logits.clone()) + logits * outcomes).mean(),
            Kind::Classes(logs, labels) => -logs.gather(1, labels.unsqueeze_dim(1)).mean(),
        }
    }

    pub(crate) fn data(self) -> Data {
        let data = Data::rows(0..self.outputs().dims()[0]);
        match self.0 {
            Kind::Residuals(_) => data,
            Kind::Poisson(_, counts) => data.poisson(entries(counts)),
            Kind::Logistic(_, outcomes) => data.logistic(entries(outcomes)),
            Kind::Classes(_, labels) => {
                // A negative label is no class either, which the engine's check will say.
                let label = |label: f64| if label < 0.0 { usize::MAX } else { label as usize };
                data.classes(&entries(labels.float()).into_iter().map(label).collect::<Vec<_>>())
            }
        }
    }
}

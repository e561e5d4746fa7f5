//! Minibatches: stopping, error bars from refits, likelihoods, and Burn's `DataLoader`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burn::data::dataloader::{DataLoaderBuilder, batcher::Batcher};
use burn::data::dataset::{Dataset, DatasetError};
use burn::tensor::{Device, Int, Tensor};
use hjso::{Adam, Batches, Data, Flag, Hjso, Joint, Rows, Status};

use crate::checkpoints::ends_as_if_never_stopped;
use crate::models::*;
use crate::network::*;

fn hjso() -> Hjso {
    Hjso::new(theta()).joint(Joint::adam(Adam::new(0.005)))
}

#[test]
fn a_run_on_batches_stops_by_itself_with_an_interval_from_refits() {
    let fit = hjso().fit(net(&[32], 0.1), batches(16, 64)).unwrap();
    let (estimate, refits) = (&fit.parameters[0], fit.uncertainty.as_ref().unwrap().refits.as_ref().unwrap());
    let error = estimate.std_error.unwrap();
    assert!(fit.status == Status::Converged && (estimate.value - THETA).abs() < 3.0 * error, "{fit}");
    assert!((0.8..2.0).contains(&(32.0 * error)) && refits.steps < 3 * fit.joint.steps, "{fit}");
    assert_eq!(f64::from(fit.model.theta.val().into_scalar::<f32>()), estimate.value);

    let plain = hjso().uncertainty(false).fit(net(&[32], 0.1), batches(16, 64)).unwrap();
    assert_eq!((plain.status, plain.parameters[0].std_error), (Status::Converged, None), "{plain}");
}

#[test]
fn a_run_on_batches_resumes_bit_for_bit_through_its_refits() {
    let hjso = hjso().joint_steps(125);
    ends_as_if_never_stopped(|| hjso.start(net(&[24], 0.0), batches(7, 32)).unwrap(), 450);
}

#[test]
fn a_network_that_learns_the_data_by_heart_is_doubtful() {
    let fit = hjso().cycles(60).fit(net(&[48, 48], 0.0), batches(2, 12)).unwrap();
    assert!(
        fit.status != Status::Converged && fit.warnings.iter().any(|warning| warning.contains("by heart")),
        "{fit}"
    );
}

#[test]
fn a_poi_that_the_network_can_imitate_is_doubtful() {
    let all: Vec<Sample> = (0..8)
        .map(|k| sample(k, 64))
        .map(|s| Sample { d: s.x.clone().slice_dim(1, 0..1).flatten(0, 1), ..s })
        .collect();
    let fit = hjso().fit(net(&[32], 0.0), Batches::new(|_| all.clone(), Net::residuals)).unwrap();
    assert_eq!((fit.status, &fit.parameters[0].flags[..]), (Status::Doubtful, &[Flag::NotIdentifiable][..]), "{fit}");
}

/// Rows of (x, y). The read with the number `fails` is an error.
struct Table {
    rows: Vec<[f64; 2]>,
    reads: AtomicUsize,
    fails: usize,
}

impl Dataset<[f64; 2]> for Table {
    fn get(&self, index: usize) -> Result<[f64; 2], DatasetError> {
        let is_lost = self.reads.fetch_add(1, Ordering::Relaxed) == self.fails;
        if is_lost { Err(DatasetError::new(std::io::Error::other("the disk is gone"))) } else { Ok(self.rows[index]) }
    }

    fn len(&self) -> usize {
        self.rows.len()
    }
}

struct Columns;

impl Batcher<[f64; 2], [Tensor<1>; 2]> for Columns {
    fn batch(&self, rows: Vec<[f64; 2]>, _: &Device) -> [Tensor<1>; 2] {
        [0, 1].map(|column| tensor(&rows.iter().map(|row| row[column]).collect::<Vec<_>>()))
    }
}

type Model = fn(Tensor<1>, Tensor<1>) -> Rows;

/// The regression p·x + rest, with `rows` from its outputs and y.
fn regression(table: Vec<[f64; 2]>, fails: usize, rows: Model) -> Result<hjso::Fit<Split>, hjso::Error> {
    let table = Arc::new(Table { rows: table, reads: AtomicUsize::new(0), fails });
    let loader =
        |seed| DataLoaderBuilder::new(Columns).batch_size(16).shuffle(seed).set_device(device()).build(table.clone());
    let batches = Batches::loader(loader, |m: &Split, [x, y]| rows(m.p.val() * x.clone() + m.rest.val(), y.clone()));
    Hjso::new(p()).joint(Joint::adam(Adam::new(0.02))).fit(split(&[0.1], &[0.0]), batches)
}

#[test]
fn regressions_from_a_loader_give_their_closed_forms() {
    // 5 of 20 unexposed, and 18 of 30 exposed.
    let table: Vec<[f64; 2]> = (0..50).map(|row| [f64::from(row >= 20), f64::from(!(5..32).contains(&row))]).collect();
    let classes = |logits: Tensor<1>, y: Tensor<1>| -> Rows {
        let labels: Tensor<1, Int> = y.int();
        Rows::classes(Tensor::stack(vec![logits.zeros_like(), logits], 1), labels)
    };
    let odds = (4.5_f64.ln(), 1.0 / 5.0 + 1.0 / 15.0 + 1.0 / 18.0 + 1.0 / 12.0);
    let rates = (2.4_f64.ln(), 1.0 / 5.0 + 1.0 / 18.0);
    // The difference of two means, each with a variance of its own.
    let means = (0.35, (0.25 * 0.75 / 20.0 + 0.6 * 0.4 / 30.0) * 50.0 / 48.0);
    let all: [(Model, (f64, f64)); 4] =
        [(Rows::logistic, odds), (classes, odds), (Rows::poisson, rates), (|mean, y| (mean - y).into(), means)];
    for (rows, (value, variance)) in all {
        let fit = regression(table.clone(), usize::MAX, rows).unwrap();
        assert_eq!(fit.status, Status::Converged, "{fit}");
        assert!(
            relative(values(&fit)[0], value) < 2e-3
                && relative(fit.parameters[0].std_error.unwrap(), variance.sqrt()) < 0.01,
            "{fit}"
        );
    }
}

#[test]
fn a_batch_that_cannot_be_had_or_cannot_be_is_named() {
    let table = vec![[1.0, 2.0]; 50];
    assert!(regression(table.clone(), 20, Rows::poisson).unwrap_err().to_string().contains("the disk is gone"));
    for fails in [300, 1000] {
        let fit = regression(table.clone(), fails, Rows::poisson).unwrap();
        assert!(fit.status == Status::Failed && fit.to_string().contains("the disk is gone"), "{fit}");
    }
    assert!(regression(table, usize::MAX, Rows::logistic).unwrap_err().to_string().contains("not between 0 and 1"));
    let error = hjso().data(Data::rows(0..5)).fit(net(&[4], 0.0), batches(2, 10)).unwrap_err();
    assert!(error.to_string().contains("batches"), "{error}");
}

#[test]
fn a_classifier_that_fits_noise_does_not_claim_its_inflated_poi() {
    // The outcome is a logit of 1.5·d, with logistic noise, above zero. x has no part in it.
    let batch = |k: u64| {
        let noise =
            normals(k, 400).chunks(4).map(|n| (n[0].hypot(n[1]) / n[2].hypot(n[3])).ln() * 2.0).collect::<Vec<_>>();
        let sample = sample(k, 100);
        let latent = sample.d.clone() * THETA + shaped(&noise, [100], burn::tensor::DType::F32);
        (latent.greater_elem(0.0).float(), Sample { x: sample.x * 4.0, y: sample.y.zeros_like(), d: sample.d })
    };
    let all: Vec<_> = (0..3).map(batch).collect();
    let batches = Batches::new(
        |_| all.clone(),
        |net: &Net, (outcomes, sample)| Rows::logistic(net.residuals(sample), outcomes.clone()),
    );
    let fit = hjso().cycles(24).fit(net(&[24, 24], 0.0), batches).unwrap();
    let (estimate, refits) = (&fit.parameters[0], fit.uncertainty.as_ref().unwrap().refits.as_ref().unwrap());
    let [low, high] = estimate.interval.unwrap();
    assert!(
        refits.bias[0] > 0.1 * estimate.value && (fit.status != Status::Converged || (low..high).contains(&THETA)),
        "{fit}"
    );
}

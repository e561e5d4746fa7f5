//! Adds HJSO to a project with a `DataLoader`, a frozen body, dropout, a schedule and a checkpoint.
//!
//! ```sh
//! cargo run --release -p hjso --example shop
//! ```

mod project;

use burn::lr_scheduler::cosine::CosineAnnealingLrSchedulerConfig;
use burn::module::ParamGroup;
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::FloatDType::F32;
use hjso::{Backend, Batches, Checkpoint, Control, Hjso, Joint};
use project::{Shop, TRUE_EFFECT, dataset, loader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (device, dataset) = (Backend::default().device(F32)?.autodiff(), dataset());
    let schedule = || CosineAnnealingLrSchedulerConfig::new(3e-3, 10_000).init();
    let batches = || Batches::loader(|seed| loader(&dataset, seed, &device), Shop::residuals);
    let hjso = Hjso::new(ParamGroup::from_path("effect"));

    // 1. Keep your loop, and add a selective phase after each epoch. The module keeps its ids, so Adam carries on.
    let selective = hjso.clone().joint_steps(0).cycles(1).uncertainty(false);
    let (mut shop, mut adam, mut rates) = (Shop::new(&device), AdamConfig::new().init(), schedule()?);
    for epoch in 0..20 {
        for batch in loader(&dataset, epoch, &device).iter() {
            let gradients = GradientsParams::from_grads(shop.residuals(&batch?).square().mean().backward(), &shop);
            shop = adam.step(rates.step(), shop, gradients);
        }
        shop = selective.fit(shop, batches())?.model;
    }
    println!("by hand: {:.3}, where the truth is {TRUE_EFFECT}\n", shop.effect.val().into_scalar::<f32>());

    // 2. Or hand the loop over, and get a stopping rule and standard errors too. A run that is killed resumes.
    let checkpoint = std::env::temp_dir().join("hjso-shop.checkpoint");
    let run = hjso.joint(Joint::burn(AdamConfig::new().init(), schedule()?)).start(Shop::new(&device), batches())?;
    let fit = run.fit_with(&mut Control::new().checkpoint(Checkpoint::new(&checkpoint)))?;
    println!("{fit}");
    Ok(std::fs::remove_file(checkpoint)?)
}

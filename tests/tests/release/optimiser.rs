//! `hjso`.

use burn::lr_scheduler::module_lr_scheduler::ModuleLrScheduler;
use burn::module::Module;
use burn::module::ParamGroup;
use burn::optim::ModuleOptimizer;
use burn::tensor::Device;
use burn::tensor::FloatDType;
use burn::tensor::Tensor;
use indexmap::IndexMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::fmt::Display;
use std::ops::ControlFlow;
use std::ops::Deref;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use ::hjso as api;

fn autodiff<M: Module, P: api::Problem<M>>(model: &M, problem: P) -> impl api::Objective + use<M, P> {
    api::autodiff::<M, P>(model, problem)
}

mod backend {
    use super::*;

    fn variants(this: api::Backend) -> api::Backend {
        match this {
            api::Backend::Ndarray => api::Backend::Ndarray,
            api::Backend::Flex => api::Backend::Flex,
            api::Backend::Wgpu => api::Backend::Wgpu,
            other => other,
        }
    }
    fn is_cpu(this: api::Backend) -> bool {
        api::Backend::is_cpu(this)
    }
    fn device(this: api::Backend, dtype: FloatDType) -> Result<Device, api::Error> {
        api::Backend::device(this, dtype)
    }
    fn traits(
        this: api::Backend,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Default + Display
    {
        this
    }
    fn traits_2(this: api::Backend) -> impl FromStr<Err = api::Error> {
        this
    }
}

mod batch {
    use super::*;

    fn new(seed: u64, step: u64) -> api::Batch {
        api::Batch::new(seed, step)
    }
    fn step(this: api::Batch) -> u64 {
        api::Batch::step(this)
    }
    fn seed(this: api::Batch) -> u64 {
        api::Batch::seed(this)
    }
    fn traits(
        this: api::Batch,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq {
        this
    }
}

use api::burn as _;

mod checkpoint {
    use super::*;

    fn new(path: impl Into<PathBuf>) -> api::Checkpoint {
        api::Checkpoint::new(path)
    }
    fn subject(this: api::Checkpoint, name: impl Into<String>, content: impl AsRef<[u8]>) -> api::Checkpoint {
        api::Checkpoint::subject(this, name, content)
    }
    fn every(this: api::Checkpoint, interval: Duration) -> api::Checkpoint {
        api::Checkpoint::every(this, interval)
    }
    fn resume(this: api::Checkpoint, resume: bool) -> api::Checkpoint {
        api::Checkpoint::resume(this, resume)
    }
    fn traits(this: api::Checkpoint) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod control {
    use super::*;

    fn new<'a>() -> api::Control<'a> {
        <api::Control<'a>>::new()
    }
    fn observe<'a>(
        this: api::Control<'a>,
        observer: impl FnMut(&api::Progress<'_>) -> ControlFlow<()> + 'a,
    ) -> api::Control<'a> {
        <api::Control<'a>>::observe(this, observer)
    }
    fn time_limit<'a>(this: api::Control<'a>, limit: Duration) -> api::Control<'a> {
        <api::Control<'a>>::time_limit(this, limit)
    }
    fn interrupt<'a>(this: api::Control<'a>, flag: Arc<std::sync::atomic::AtomicBool>) -> api::Control<'a> {
        <api::Control<'a>>::interrupt(this, flag)
    }
    fn checkpoint<'a>(this: api::Control<'a>, checkpoint: api::Checkpoint) -> api::Control<'a> {
        <api::Control<'a>>::checkpoint(this, checkpoint)
    }
    fn stop<'a>(this: &api::Control<'a>) -> Option<api::Stop> {
        <api::Control<'a>>::stop(this)
    }
    fn seconds<'a>(this: &api::Control<'a>) -> f64 {
        <api::Control<'a>>::seconds(this)
    }
    fn set_stage<'a>(this: &mut api::Control<'a>, stage: impl Into<String>) {
        <api::Control<'a>>::set_stage(this, stage)
    }
    fn notify<'a>(this: &mut api::Control<'a>, names: &[String], interest: &[f64], loss: f64) -> Option<api::Stop> {
        <api::Control<'a>>::notify(this, names, interest, loss)
    }
    fn load<'a, T: DeserializeOwned>(this: &api::Control<'a>) -> Result<Option<T>, api::Error> {
        <api::Control<'a>>::load::<T>(this)
    }
    fn save_due<'a>(this: &api::Control<'a>) -> bool {
        <api::Control<'a>>::save_due(this)
    }
    fn save<'a, T: Serialize>(this: &mut api::Control<'a>, state: &T) -> Result<(), api::Error> {
        <api::Control<'a>>::save::<T>(this, state)
    }
    fn traits<'a>(this: api::Control<'a>) -> impl Unpin {
        this
    }
    fn traits_2(this: api::Control<'_>) -> impl Default {
        this
    }
}

mod progress {
    use super::*;

    fn public_fields<'a>(this: api::Progress<'a>) {
        let _: usize = this.cycle;
        let _: api::Phase = this.phase;
        let _: usize = this.step;
        let _: f64 = this.loss;
        let _: &'a [String] = this.names;
        let _: &'a [f64] = this.interest;
        let _: f64 = this.seconds;
        let _: &'a str = this.stage;
    }
    fn traits<'a>(
        this: api::Progress<'a>,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug {
        this
    }
}

mod data {
    use super::*;

    fn rows(rows: Range<usize>) -> api::Data {
        api::Data::rows(rows)
    }
    fn sigma(this: api::Data, sigma: f64) -> api::Data {
        api::Data::sigma(this, sigma)
    }
    fn weights(this: api::Data, weights: impl Into<Vec<f64>>) -> api::Data {
        api::Data::weights(this, weights)
    }
    fn robust(this: api::Data, robust: api::Robust) -> api::Data {
        api::Data::robust(this, robust)
    }
    fn named(this: api::Data, name: impl Into<String>) -> api::Data {
        api::Data::named(this, name)
    }
    fn traits(this: api::Data) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq {
        this
    }
}

mod robust {
    use super::*;

    fn variants(this: api::Robust) -> api::Robust {
        match this {
            api::Robust::Huber(f0) => {
                let _: f64 = f0;
                api::Robust::Huber(f0)
            }
            api::Robust::Cauchy(f0) => {
                let _: f64 = f0;
                api::Robust::Cauchy(f0)
            }
            other => other,
        }
    }
    fn traits(
        this: api::Robust,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq {
        this
    }
}

mod snapshot {
    use super::*;

    fn traits(this: api::Snapshot) -> impl Send + Sync + Unpin + Clone + Serialize + DeserializeOwned + Debug {
        this
    }
}

mod error {
    use super::*;

    fn variants(this: api::Error) -> api::Error {
        match this {
            api::Error::EmptyGroup { role, available, .. } => {
                let _: &'static str = role;
                let _: Vec<String> = available;
                unreachable!()
            }
            api::Error::UnknownPoi { name, available, .. } => {
                let _: String = name;
                let _: Vec<String> = available;
                unreachable!()
            }
            api::Error::Setting { name, why, .. } => {
                let _: String = name;
                let _: String = why;
                unreachable!()
            }
            api::Error::NoResiduals => api::Error::NoResiduals,
            api::Error::Backend { backend, why, .. } => {
                let _: api::Backend = backend;
                let _: String = why;
                unreachable!()
            }
            api::Error::Checkpoint { path, refusal, .. } => {
                let _: Option<PathBuf> = path;
                let _: api::Refusal = refusal;
                unreachable!()
            }
            api::Error::Io { action, path, source, .. } => {
                let _: &'static str = action;
                let _: PathBuf = path;
                let _: std::io::Error = source;
                unreachable!()
            }
            other => other,
        }
    }
    fn traits(this: api::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<api::Refusal> {
        this
    }
}

mod refusal {
    use super::*;

    fn variants(this: api::Refusal) -> api::Refusal {
        match this {
            api::Refusal::Damaged(f0) => {
                let _: String = f0;
                api::Refusal::Damaged(f0)
            }
            api::Refusal::Newer(f0) => {
                let _: u32 = f0;
                api::Refusal::Newer(f0)
            }
            api::Refusal::Foreign(f0) => {
                let _: String = f0;
                api::Refusal::Foreign(f0)
            }
            other => other,
        }
    }
    fn traits(
        this: api::Refusal,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display
    {
        this
    }
    fn traits_2(this: api::Error) -> impl From<api::Refusal> {
        this
    }
}

mod jacobian {
    use super::*;

    fn columns<'s, 'a>(this: &'s api::Jacobian<'a>) -> &'s [usize] {
        <api::Jacobian<'a>>::columns(this)
    }
    fn push_dense<'a>(this: &mut api::Jacobian<'a>, rows: &[f64]) {
        <api::Jacobian<'a>>::push_dense(this, rows)
    }
    fn push_sparse<'a>(this: &mut api::Jacobian<'a>, indices: &[usize], entries: &[f64]) {
        <api::Jacobian<'a>>::push_sparse(this, indices, entries)
    }
    fn traits<'a>(this: api::Jacobian<'a>) -> impl Unpin {
        this
    }
}

mod adam {
    use super::*;

    fn new(rate: f64) -> api::Adam {
        api::Adam::new(rate)
    }
    fn schedule(this: api::Adam, factor: impl Fn(u64) -> f64 + Send + Sync + 'static) -> api::Adam {
        api::Adam::schedule(this, factor)
    }
    fn betas(this: api::Adam, first: f64, second: f64) -> api::Adam {
        api::Adam::betas(this, first, second)
    }
    fn epsilon(this: api::Adam, epsilon: f64) -> api::Adam {
        api::Adam::epsilon(this, epsilon)
    }
    fn interest_factor(this: api::Adam, interest_factor: f64) -> api::Adam {
        api::Adam::interest_factor(this, interest_factor)
    }
    fn traits(this: api::Adam) -> impl Send + Sync + Unpin + Clone + Debug {
        this
    }
}

mod joint {
    use super::*;

    fn steepest() -> api::Joint {
        api::Joint::steepest()
    }
    fn lbfgs() -> api::Joint {
        api::Joint::lbfgs()
    }
    fn lbfgs_with_memory(memory: usize) -> api::Joint {
        api::Joint::lbfgs_with_memory(memory)
    }
    fn adam(adam: api::Adam) -> api::Joint {
        api::Joint::adam(adam)
    }
    fn burn(optimizer: impl Into<ModuleOptimizer>, schedule: impl Into<ModuleLrScheduler>) -> api::Joint {
        api::Joint::burn(optimizer, schedule)
    }
    fn traits(this: api::Joint) -> impl Send + Sync + Unpin + Clone + Debug {
        this
    }
}

mod layout {
    use super::*;

    fn of<M: Module>(module: &M) -> api::Layout {
        api::Layout::of::<M>(module)
    }
    fn values<M: Module>(module: &M) -> Vec<f64> {
        api::Layout::values::<M>(module)
    }
    fn load<M: Module>(module: M, values: &[f64]) -> M {
        api::Layout::load::<M>(module, values)
    }
    fn len(this: &api::Layout) -> usize {
        api::Layout::len(this)
    }
    fn is_empty(this: &api::Layout) -> bool {
        api::Layout::is_empty(this)
    }
    fn range(this: &api::Layout, path: &str) -> Option<Range<usize>> {
        api::Layout::range(this, path)
    }
    fn indices(this: &api::Layout, group: &ParamGroup) -> Vec<usize> {
        api::Layout::indices(this, group)
    }
    fn traits(this: api::Layout) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod optimum {
    use super::*;

    fn public_fields<M>(this: api::Optimum<M>) {
        let _: api::Fit<M> = this.fit;
        let _: Vec<usize> = this.starts;
    }
    fn traits<M>(this: api::Optimum<M>) -> impl Send
    where
        M: Send,
    {
        this
    }
    fn traits_2<M>(this: api::Optimum<M>) -> impl Sync
    where
        M: Sync,
    {
        this
    }
    fn traits_3<M>(this: api::Optimum<M>) -> impl Unpin
    where
        M: Unpin,
    {
        this
    }
    fn traits_4<M>(this: api::Optimum<M>) -> impl UnwindSafe
    where
        M: UnwindSafe,
    {
        this
    }
    fn traits_5<M>(this: api::Optimum<M>) -> impl RefUnwindSafe
    where
        M: RefUnwindSafe,
    {
        this
    }
    fn traits_6<M: Clone>(this: api::Optimum<M>) -> impl Clone {
        this
    }
    fn traits_7<M: Debug>(this: api::Optimum<M>) -> impl Debug {
        this
    }
}

fn multistart<'a, M: Module>(
    starts: usize,
    start: impl Fn(usize) -> Result<api::Run<'a, M>, api::Error> + Sync,
) -> Result<Vec<api::Optimum<M>>, api::Error> {
    api::multistart::<M>(starts, start)
}

mod frozen {
    use super::*;

    struct Least;
    impl api::Frozen for Least {
        fn residuals(&mut self, _: &[f64], _: &mut Vec<f64>) {
            unreachable!()
        }
    }
    struct Most;
    impl api::Frozen for Most {
        fn residuals(&mut self, _: &[f64], _: &mut Vec<f64>) {
            unreachable!()
        }
        fn jacobian(&mut self, _: &[f64], _: &mut [f64]) -> bool {
            unreachable!()
        }
    }
    fn object(_: &dyn api::Frozen) {}
}

mod objective {
    use super::*;

    struct Least;
    impl api::Objective for Least {
        fn residuals(&mut self, _: &[f64], _: &mut Vec<f64>) {
            unreachable!()
        }
    }
    struct Most;
    impl api::Objective for Most {
        fn residuals(&mut self, _: &[f64], _: &mut Vec<f64>) {
            unreachable!()
        }
        fn loss(&mut self, _: &[f64]) -> f64 {
            unreachable!()
        }
        fn gradient(&mut self, _: &[f64], _: api::Batch, _: &mut [f64]) -> f64 {
            unreachable!()
        }
        fn gradient_f32(&mut self, _: &[f32], _: api::Batch, _: &mut [f32]) -> f64 {
            unreachable!()
        }
        fn pullback(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) -> bool {
            unreachable!()
        }
        fn jacobian(&mut self, _: &[f64], _: &mut api::Jacobian<'_>) {
            unreachable!()
        }
        fn freeze(&mut self, _: &[f64], _: &[usize]) -> Option<Box<dyn api::Frozen + '_>> {
            unreachable!()
        }
        fn project(&mut self, _: &mut [f64]) {
            unreachable!()
        }
        fn read_buffers(&mut self, _: &mut [f64]) {
            unreachable!()
        }
        fn write_buffers(&mut self, _: &[f64]) {
            unreachable!()
        }
        fn traits(&self) -> api::Traits {
            unreachable!()
        }
        fn data(&self) -> Option<Vec<api::Data>> {
            unreachable!()
        }
        fn output_layer(&self) -> Option<Vec<usize>> {
            unreachable!()
        }
    }
    fn object(_: &dyn api::Objective) {}
    fn traits<T: api::Objective + ?Sized>(this: &mut T) -> impl api::Objective {
        this
    }
    fn traits_2<T: api::Objective + ?Sized>(this: Box<T>) -> impl api::Objective {
        this
    }
}

mod traits {
    use super::*;

    fn new() -> api::Traits {
        api::Traits::new()
    }
    fn stochastic(this: api::Traits) -> api::Traits {
        api::Traits::stochastic(this)
    }
    fn projected(this: api::Traits) -> api::Traits {
        api::Traits::projected(this)
    }
    fn exact_jacobian(this: api::Traits) -> api::Traits {
        api::Traits::exact_jacobian(this)
    }
    fn sparse(this: api::Traits) -> api::Traits {
        api::Traits::sparse(this)
    }
    fn single(this: api::Traits) -> api::Traits {
        api::Traits::single(this)
    }
    fn traits(
        this: api::Traits,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq {
        this
    }
}

mod poi {
    use super::*;

    fn new() -> api::Poi {
        api::Poi::new()
    }
    fn min(this: api::Poi, min: f64) -> api::Poi {
        api::Poi::min(this, min)
    }
    fn max(this: api::Poi, max: f64) -> api::Poi {
        api::Poi::max(this, max)
    }
    fn log(this: api::Poi) -> api::Poi {
        api::Poi::log(this)
    }
    fn fixed(this: api::Poi) -> api::Poi {
        api::Poi::fixed(this)
    }
    fn scale(this: api::Poi, scale: f64) -> api::Poi {
        api::Poi::scale(this, scale)
    }
    fn traits(
        this: api::Poi,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Default {
        this
    }
}

mod problem {
    use super::*;

    struct Least;
    impl<M> api::Problem<M> for Least {
        fn residuals(&self, _: &M) -> Tensor<1> {
            unreachable!()
        }
    }
    struct Most;
    impl<M> api::Problem<M> for Most {
        fn residuals(&self, _: &M) -> Tensor<1> {
            unreachable!()
        }
        fn loss(&self, _: &M, _: Option<api::Batch>) -> Tensor<1> {
            unreachable!()
        }
        fn freeze(&self, _: &M) -> Option<Box<dyn api::Frozen>> {
            unreachable!()
        }
        fn project(&self, _: M) -> M {
            unreachable!()
        }
        fn traits(&self) -> api::Traits {
            unreachable!()
        }
        fn data(&self) -> Option<Vec<api::Data>> {
            unreachable!()
        }
    }
    fn object<M>(_: &dyn api::Problem<M>) {}
    fn traits<M, F: Fn(&M) -> Tensor<1>>(this: F) -> impl api::Problem<M> {
        this
    }
}

mod block_kind {
    use super::*;

    fn variants(this: api::BlockKind) -> api::BlockKind {
        match this {
            api::BlockKind::Interest => api::BlockKind::Interest,
            api::BlockKind::OutputLayer => api::BlockKind::OutputLayer,
            api::BlockKind::Group => api::BlockKind::Group,
            api::BlockKind::All => api::BlockKind::All,
            other => other,
        }
    }
    fn traits(
        this: api::BlockKind,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod block_report {
    use super::*;

    fn public_fields(this: api::BlockReport) {
        let _: api::BlockKind = this.kind;
        let _: usize = this.columns;
        let _: api::Solver = this.solver;
    }
    fn traits(
        this: api::BlockReport,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod estimate {
    use super::*;

    fn public_fields(this: api::Estimate) {
        let _: f64 = this.value;
        let _: Option<f64> = this.std_error;
        let _: Option<[f64; 2]> = this.interval;
        let _: Option<[Option<f64>; 2]> = this.profile;
        let _: Vec<api::Flag> = this.flags;
    }
    fn new(value: f64) -> api::Estimate {
        api::Estimate::new(value)
    }
    fn traits(
        this: api::Estimate,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Serialize + DeserializeOwned
    {
        this
    }
}

mod fit {
    use super::*;

    fn public_fields<M>(this: api::Fit<M>) {
        let _: M = this.model;
        let _: api::Report = this.report;
    }
    fn traits<M>(this: api::Fit<M>) -> impl Send
    where
        M: Send,
    {
        this
    }
    fn traits_2<M>(this: api::Fit<M>) -> impl Sync
    where
        M: Sync,
    {
        this
    }
    fn traits_3<M>(this: api::Fit<M>) -> impl Unpin
    where
        M: Unpin,
    {
        this
    }
    fn traits_4<M>(this: api::Fit<M>) -> impl UnwindSafe
    where
        M: UnwindSafe,
    {
        this
    }
    fn traits_5<M>(this: api::Fit<M>) -> impl RefUnwindSafe
    where
        M: RefUnwindSafe,
    {
        this
    }
    fn traits_6<M: Clone>(this: api::Fit<M>) -> impl Clone {
        this
    }
    fn traits_7<M: Debug>(this: api::Fit<M>) -> impl Debug {
        this
    }
    fn traits_8<M>(this: api::Fit<M>) -> impl Serialize + Display {
        this
    }
    fn traits_9<M>(this: api::Fit<M>) -> impl Deref<Target = api::Report> {
        this
    }
}

mod flag {
    use super::*;

    fn variants(this: api::Flag) -> api::Flag {
        match this {
            api::Flag::AtBound => api::Flag::AtBound,
            api::Flag::NotIdentifiable => api::Flag::NotIdentifiable,
            api::Flag::Unused => api::Flag::Unused,
            other => other,
        }
    }
    fn traits(
        this: api::Flag,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned
    + Display {
        this
    }
}

mod phase {
    use super::*;

    fn variants(this: api::Phase) -> api::Phase {
        match this {
            api::Phase::Joint => api::Phase::Joint,
            api::Phase::Selective => api::Phase::Selective,
            other => other,
        }
    }
    fn traits(
        this: api::Phase,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod record {
    use super::*;

    fn public_fields(this: api::Record) {
        let _: usize = this.cycle;
        let _: api::Phase = this.phase;
        let _: f64 = this.seconds;
        let _: f64 = this.loss;
        let _: Vec<f64> = this.interest;
    }
    fn new(cycle: usize, phase: api::Phase, seconds: f64, loss: f64, interest: Vec<f64>) -> api::Record {
        api::Record::new(cycle, phase, seconds, loss, interest)
    }
    fn traits(
        this: api::Record,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Serialize + DeserializeOwned
    {
        this
    }
}

mod report {
    use super::*;

    fn public_fields(this: api::Report) {
        let _: u32 = this.format;
        let _: api::Status = this.status;
        let _: api::Stop = this.stop;
        let _: String = this.reason;
        let _: f64 = this.loss;
        let _: f64 = this.seconds;
        let _: usize = this.cycles;
        let _: Vec<String> = this.warnings;
        let _: IndexMap<String, api::Estimate> = this.parameters;
        let _: Option<api::Uncertainty> = this.uncertainty;
        let _: Option<String> = this.no_uncertainty;
        let _: Option<api::BlockReport> = this.block;
        let _: api::Work = this.joint;
        let _: api::Work = this.selective;
        let _: Vec<api::Record> = this.history;
    }
    fn new(stop: api::Stop) -> api::Report {
        api::Report::new(stop)
    }
    fn set_stop(this: &mut api::Report, stop: api::Stop) {
        api::Report::set_stop(this, stop)
    }
    fn doubt(this: &mut api::Report, why: impl Into<String>) {
        api::Report::doubt(this, why)
    }
    fn fail(this: &mut api::Report, why: impl Into<String>) {
        api::Report::fail(this, why)
    }
    fn prepend(this: &mut api::Report, earlier: api::Report) {
        api::Report::prepend(this, earlier)
    }
    fn traits(
        this: api::Report,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Debug
    + PartialEq
    + Serialize
    + DeserializeOwned
    + Display {
        this
    }
}

mod solver {
    use super::*;

    fn variants(this: api::Solver) -> api::Solver {
        match this {
            api::Solver::Qr => api::Solver::Qr,
            api::Solver::Cholesky => api::Solver::Cholesky,
            api::Solver::SparseQr => api::Solver::SparseQr,
            other => other,
        }
    }
    fn traits(
        this: api::Solver,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod uncertainty {
    use super::*;

    fn public_fields(this: api::Uncertainty) {
        let _: Vec<Vec<Option<f64>>> = this.correlation;
        let _: f64 = this.degrees_of_freedom;
        let _: Vec<f64> = this.noise;
        let _: Vec<f64> = this.remaining_step;
    }
    fn traits(
        this: api::Uncertainty,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Debug
    + Default
    + PartialEq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod work {
    use super::*;

    fn public_fields(this: api::Work) {
        let _: f64 = this.seconds;
        let _: u64 = this.evaluations;
        let _: u64 = this.jacobians;
        let _: u64 = this.steps;
        let _: u64 = this.rollbacks;
    }
    fn traits(
        this: api::Work,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + Default
    + PartialEq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod run {
    use super::*;

    fn cycle<'a, M: Module>(this: &mut api::Run<'a, M>) -> Option<api::Stop> {
        <api::Run<'a, M>>::cycle(this)
    }
    fn cycle_with<'a, M: Module>(this: &mut api::Run<'a, M>, control: &mut api::Control<'_>) -> Option<api::Stop> {
        <api::Run<'a, M>>::cycle_with(this, control)
    }
    fn fit<'a, M: Module>(this: api::Run<'a, M>) -> api::Fit<M> {
        <api::Run<'a, M>>::fit(this)
    }
    fn fit_with<'a, M: Module>(
        this: api::Run<'a, M>,
        control: &mut api::Control<'_>,
    ) -> Result<api::Fit<M>, api::Error> {
        <api::Run<'a, M>>::fit_with(this, control)
    }
    fn finish<'a, M: Module>(this: api::Run<'a, M>) -> api::Fit<M> {
        <api::Run<'a, M>>::finish(this)
    }
    fn finish_with<'a, M: Module>(this: api::Run<'a, M>, control: &api::Control<'_>) -> api::Fit<M> {
        <api::Run<'a, M>>::finish_with(this, control)
    }
    fn model<'a, M: Module>(this: &api::Run<'a, M>) -> M {
        <api::Run<'a, M>>::model(this)
    }
    fn values<'s, M>(this: &'s api::Run<'_, M>) -> &'s [f64] {
        <api::Run<'_, M>>::values(this)
    }
    fn interest<M>(this: &api::Run<'_, M>) -> Vec<f64> {
        <api::Run<'_, M>>::interest(this)
    }
    fn loss<M>(this: &api::Run<'_, M>) -> f64 {
        <api::Run<'_, M>>::loss(this)
    }
    fn cycles<M>(this: &api::Run<'_, M>) -> usize {
        <api::Run<'_, M>>::cycles(this)
    }
    fn snapshot<M: Module>(this: &api::Run<'_, M>) -> api::Snapshot {
        <api::Run<'_, M>>::snapshot(this)
    }
    fn restore<M: Module>(this: &mut api::Run<'_, M>, snapshot: &api::Snapshot) -> Result<(), api::Error> {
        <api::Run<'_, M>>::restore(this, snapshot)
    }
    fn traits<'a, M>(this: api::Run<'a, M>) -> impl Unpin
    where
        M: Unpin,
    {
        this
    }
    fn traits_2<M>(this: api::Run<'_, M>) -> impl Debug {
        this
    }
}

mod block {
    use super::*;

    fn variants(this: api::Block) -> api::Block {
        match this {
            api::Block::Auto => api::Block::Auto,
            api::Block::Interest => api::Block::Interest,
            api::Block::With(f0) => {
                let _: ParamGroup = f0;
                api::Block::With(f0)
            }
            api::Block::All => api::Block::All,
            other => other,
        }
    }
    fn traits(this: api::Block) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default {
        this
    }
}

mod hjso {
    use super::*;

    fn new(group: ParamGroup) -> api::Hjso {
        api::Hjso::new(group)
    }
    fn paper(group: ParamGroup) -> api::Hjso {
        api::Hjso::paper(group)
    }
    fn cycles(this: api::Hjso, cycles: usize) -> api::Hjso {
        api::Hjso::cycles(this, cycles)
    }
    fn joint(this: api::Hjso, joint: api::Joint) -> api::Hjso {
        api::Hjso::joint(this, joint)
    }
    fn joint_steps(this: api::Hjso, joint_steps: usize) -> api::Hjso {
        api::Hjso::joint_steps(this, joint_steps)
    }
    fn step_tolerance(this: api::Hjso, step_tolerance: f64) -> api::Hjso {
        api::Hjso::step_tolerance(this, step_tolerance)
    }
    fn selective(this: api::Hjso, selective: bool) -> api::Hjso {
        api::Hjso::selective(this, selective)
    }
    fn selective_steps(this: api::Hjso, steps: usize) -> api::Hjso {
        api::Hjso::selective_steps(this, steps)
    }
    fn selective_tolerance(this: api::Hjso, selective_tolerance: f64) -> api::Hjso {
        api::Hjso::selective_tolerance(this, selective_tolerance)
    }
    fn damping(this: api::Hjso, damping: f64) -> api::Hjso {
        api::Hjso::damping(this, damping)
    }
    fn block(this: api::Hjso, block: api::Block) -> api::Hjso {
        api::Hjso::block(this, block)
    }
    fn settle(this: api::Hjso, settle: bool) -> api::Hjso {
        api::Hjso::settle(this, settle)
    }
    fn tolerance(this: api::Hjso, tolerance: f64) -> api::Hjso {
        api::Hjso::tolerance(this, tolerance)
    }
    fn patience(this: api::Hjso, patience: usize) -> api::Hjso {
        api::Hjso::patience(this, patience)
    }
    fn rollback(this: api::Hjso, rollback: bool) -> api::Hjso {
        api::Hjso::rollback(this, rollback)
    }
    fn scaling(this: api::Hjso, scaling: bool) -> api::Hjso {
        api::Hjso::scaling(this, scaling)
    }
    fn names<S: Into<String>>(this: api::Hjso, names: impl IntoIterator<Item = S>) -> api::Hjso {
        api::Hjso::names::<S>(this, names)
    }
    fn poi(this: api::Hjso, name: impl Into<String>, poi: api::Poi) -> api::Hjso {
        api::Hjso::poi(this, name, poi)
    }
    fn data(this: api::Hjso, data: api::Data) -> api::Hjso {
        api::Hjso::data(this, data)
    }
    fn uncertainty(this: api::Hjso, uncertainty: bool) -> api::Hjso {
        api::Hjso::uncertainty(this, uncertainty)
    }
    fn profile(this: api::Hjso, profile: bool) -> api::Hjso {
        api::Hjso::profile(this, profile)
    }
    fn seed(this: api::Hjso, seed: u64) -> api::Hjso {
        api::Hjso::seed(this, seed)
    }
    fn fit<M: Module>(this: &api::Hjso, model: M, problem: impl api::Problem<M>) -> Result<api::Fit<M>, api::Error> {
        api::Hjso::fit::<M>(this, model, problem)
    }
    fn start<'a, M: Module + 'a>(
        this: &api::Hjso,
        model: M,
        problem: impl api::Problem<M> + 'a,
    ) -> Result<api::Run<'a, M>, api::Error> {
        api::Hjso::start::<M>(this, model, problem)
    }
    fn start_objective<'a, M: Module + 'a>(
        this: &api::Hjso,
        model: M,
        objective: impl api::Objective + 'a,
    ) -> Result<api::Run<'a, M>, api::Error> {
        api::Hjso::start_objective::<M>(this, model, objective)
    }
    fn traits(this: api::Hjso) -> impl Send + Sync + Unpin + Clone + Debug {
        this
    }
}

mod quantity {
    use super::*;

    fn variants(this: api::Quantity) -> api::Quantity {
        match this {
            api::Quantity::Loss => api::Quantity::Loss,
            api::Quantity::Gradient => api::Quantity::Gradient,
            api::Quantity::Residual => api::Quantity::Residual,
            other => other,
        }
    }
    fn traits(
        this: api::Quantity,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod status {
    use super::*;

    fn variants(this: api::Status) -> api::Status {
        match this {
            api::Status::Converged => api::Status::Converged,
            api::Status::Doubtful => api::Status::Doubtful,
            api::Status::Budget => api::Status::Budget,
            api::Status::Failed => api::Status::Failed,
            api::Status::Interrupted => api::Status::Interrupted,
            other => other,
        }
    }
    fn exit_code(this: api::Status) -> u8 {
        api::Status::exit_code(this)
    }
    fn traits(
        this: api::Status,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned
    + Display {
        this
    }
}

mod stop {
    use super::*;

    fn variants(this: api::Stop) -> api::Stop {
        match this {
            api::Stop::Converged => api::Stop::Converged,
            api::Stop::Stalled => api::Stop::Stalled,
            api::Stop::Budget => api::Stop::Budget,
            api::Stop::TimeLimit => api::Stop::TimeLimit,
            api::Stop::Interrupted => api::Stop::Interrupted,
            api::Stop::Requested => api::Stop::Requested,
            api::Stop::NonFinite { quantity, .. } => {
                let _: api::Quantity = quantity;
                unreachable!()
            }
            api::Stop::ResidualLength { expected, found, .. } => {
                let _: usize = expected;
                let _: usize = found;
                unreachable!()
            }
            other => other,
        }
    }
    fn non_finite(quantity: api::Quantity) -> api::Stop {
        api::Stop::non_finite(quantity)
    }
    fn status(this: api::Stop) -> api::Status {
        api::Stop::status(this)
    }
    fn traits(
        this: api::Stop,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned
    + Display {
        this
    }
}

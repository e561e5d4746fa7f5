//! `hjso_problems::bsde`.

use burn::module::Module;
use burn::module::ModuleDisplay;
use burn::module::ModuleDisplayDefault;
use burn::tensor::Device;
use std::fmt::Debug;
use std::fmt::Display;
use std::ops::Add;
use std::ops::Div;
use std::ops::Mul;
use std::ops::Neg;
use std::ops::Sub;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use ::hjso_problems::bsde as api;

mod equation {
    use super::*;

    fn builder(dimension: usize, horizon: f64, steps: usize) -> api::EquationBuilder {
        api::Equation::builder(dimension, horizon, steps)
    }
    fn dimension(this: &api::Equation) -> usize {
        api::Equation::dimension(this)
    }
    fn steps(this: &api::Equation) -> usize {
        api::Equation::steps(this)
    }
    fn horizon(this: &api::Equation) -> f64 {
        api::Equation::horizon(this)
    }
    fn with_steps(this: &api::Equation, steps: usize) -> Result<api::Equation, api::BsdeError> {
        api::Equation::with_steps(this, steps)
    }
    fn terminal_mean(this: &api::Equation, paths: usize, seed: u64) -> f64 {
        api::Equation::terminal_mean(this, paths, seed)
    }
    fn default_risk() -> api::Equation {
        api::Equation::default_risk()
    }
    fn traits(this: api::Equation) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod equation_builder {
    use super::*;

    fn start(this: api::EquationBuilder, value: f64) -> api::EquationBuilder {
        api::EquationBuilder::start(this, value)
    }
    fn start_each(this: api::EquationBuilder, values: impl Into<Vec<f64>>) -> api::EquationBuilder {
        api::EquationBuilder::start_each(this, values)
    }
    fn drift(this: api::EquationBuilder, drift: impl Into<api::Term>) -> api::EquationBuilder {
        api::EquationBuilder::drift(this, drift)
    }
    fn diffusion(this: api::EquationBuilder, diffusion: impl Into<api::Term>) -> api::EquationBuilder {
        api::EquationBuilder::diffusion(this, diffusion)
    }
    fn driver(this: api::EquationBuilder, driver: impl Into<api::Term>) -> api::EquationBuilder {
        api::EquationBuilder::driver(this, driver)
    }
    fn terminal(this: api::EquationBuilder, terminal: impl Into<api::Term>) -> api::EquationBuilder {
        api::EquationBuilder::terminal(this, terminal)
    }
    fn correlation(this: api::EquationBuilder, correlation: f64) -> api::EquationBuilder {
        api::EquationBuilder::correlation(this, correlation)
    }
    fn correlation_matrix(this: api::EquationBuilder, rows: Vec<Vec<f64>>) -> api::EquationBuilder {
        api::EquationBuilder::correlation_matrix(this, rows)
    }
    fn build(this: api::EquationBuilder) -> Result<api::Equation, api::BsdeError> {
        api::EquationBuilder::build(this)
    }
    fn traits(this: api::EquationBuilder) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod bsde_error {
    use super::*;

    fn variants(this: api::BsdeError) -> api::BsdeError {
        match this {
            api::BsdeError::Invalid { part, why, .. } => {
                let _: &'static str = part;
                let _: String = why;
                unreachable!()
            }
            api::BsdeError::TooLarge { part, what, size, limit, .. } => {
                let _: &'static str = part;
                let _: &'static str = what;
                let _: usize = size;
                let _: usize = limit;
                unreachable!()
            }
            api::BsdeError::NotFinite { part, time, .. } => {
                let _: &'static str = part;
                let _: f32 = time;
                unreachable!()
            }
            api::BsdeError::Run(f0) => {
                let _: hjso::Error = f0;
                api::BsdeError::Run(f0)
            }
            other => other,
        }
    }
    fn part(this: &api::BsdeError) -> Option<&'static str> {
        api::BsdeError::part(this)
    }
    fn traits(
        this: api::BsdeError,
    ) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<hjso::Error> {
        this
    }
}

const _: usize = api::MAX_BATCH_SIZE;

const _: usize = api::MAX_DIMENSION;

const _: usize = api::MAX_FORMULA_SIZE;

const _: usize = api::MAX_NETWORK_SIZE;

const _: usize = api::MAX_PATH_SIZE;

const _: usize = api::MAX_PATHS;

const _: usize = api::MAX_STEPS;

mod term {
    use super::*;

    fn t() -> api::Term {
        api::Term::t()
    }
    fn x() -> api::Term {
        api::Term::x()
    }
    fn u() -> api::Term {
        api::Term::u()
    }
    fn z() -> api::Term {
        api::Term::z()
    }
    fn apply(this: &api::Term, function: hjso_problems::expr::Function) -> api::Term {
        api::Term::apply(this, function)
    }
    fn exp(this: &api::Term) -> api::Term {
        api::Term::exp(this)
    }
    fn log(this: &api::Term) -> api::Term {
        api::Term::log(this)
    }
    fn sqrt(this: &api::Term) -> api::Term {
        api::Term::sqrt(this)
    }
    fn pow(this: &api::Term, exponent: impl Into<api::Term>) -> api::Term {
        api::Term::pow(this, exponent)
    }
    fn max(this: &api::Term, other: impl Into<api::Term>) -> api::Term {
        api::Term::max(this, other)
    }
    fn min(this: &api::Term, other: impl Into<api::Term>) -> api::Term {
        api::Term::min(this, other)
    }
    fn sum(this: &api::Term) -> api::Term {
        api::Term::sum(this)
    }
    fn mean(this: &api::Term) -> api::Term {
        api::Term::mean(this)
    }
    fn largest(this: &api::Term) -> api::Term {
        api::Term::largest(this)
    }
    fn smallest(this: &api::Term) -> api::Term {
        api::Term::smallest(this)
    }
    fn component(this: &api::Term, index: usize) -> api::Term {
        api::Term::component(this, index)
    }
    fn is_vector(this: &api::Term) -> bool {
        api::Term::is_vector(this)
    }
    fn as_constant(this: &api::Term) -> Option<&[f64]> {
        api::Term::as_constant(this)
    }
    fn parse(
        text: &str,
        dimension: usize,
        constants: &[(&str, api::Term)],
    ) -> Result<api::Term, hjso_problems::expr::Error> {
        api::Term::parse(text, dimension, constants)
    }
    fn is_reserved(name: &str) -> bool {
        api::Term::is_reserved(name)
    }
    fn traits<'r>(
        this: api::Term,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Debug
    + From<f64>
    + From<Vec<f64>>
    + From<&'r api::Term> {
        this
    }
    fn traits_2(this: api::Term) -> impl Neg<Output = api::Term> {
        this
    }
    fn traits_3<T: Into<api::Term>>(this: &api::Term) -> impl Add<T, Output = api::Term> {
        this
    }
    fn traits_4<T: Into<api::Term>>(this: &api::Term) -> impl Sub<T, Output = api::Term> {
        this
    }
    fn traits_5<T: Into<api::Term>>(this: &api::Term) -> impl Mul<T, Output = api::Term> {
        this
    }
    fn traits_6<T: Into<api::Term>>(this: &api::Term) -> impl Div<T, Output = api::Term> {
        this
    }
    fn traits_7<T: Into<api::Term>>(this: api::Term) -> impl Add<T, Output = api::Term> {
        this
    }
    fn traits_8<T: Into<api::Term>>(this: api::Term) -> impl Sub<T, Output = api::Term> {
        this
    }
    fn traits_9<T: Into<api::Term>>(this: api::Term) -> impl Mul<T, Output = api::Term> {
        this
    }
    fn traits_10<T: Into<api::Term>>(this: api::Term) -> impl Div<T, Output = api::Term> {
        this
    }
    fn traits_11<'r>(this: f64) -> impl Add<&'r api::Term, Output = api::Term> {
        this
    }
    fn traits_12(this: f64) -> impl Add<api::Term, Output = api::Term> {
        this
    }
    fn traits_13<'r>(this: f64) -> impl Sub<&'r api::Term, Output = api::Term> {
        this
    }
    fn traits_14(this: f64) -> impl Sub<api::Term, Output = api::Term> {
        this
    }
    fn traits_15<'r>(this: f64) -> impl Mul<&'r api::Term, Output = api::Term> {
        this
    }
    fn traits_16(this: f64) -> impl Mul<api::Term, Output = api::Term> {
        this
    }
    fn traits_17<'r>(this: f64) -> impl Div<&'r api::Term, Output = api::Term> {
        this
    }
    fn traits_18(this: f64) -> impl Div<api::Term, Output = api::Term> {
        this
    }
    fn traits_19(this: &api::Term) -> impl Neg<Output = api::Term> {
        this
    }
}

const _: f64 = api::DEFAULT_RISK_U0;

fn paper() -> hjso::Hjso {
    api::paper()
}

fn paper_adam() -> hjso::Adam {
    api::paper_adam()
}

mod step_networks {
    use super::*;

    fn new(equation: &api::Equation, u0: f64, seed: u64, device: &Device) -> Result<api::StepNetworks, api::BsdeError> {
        api::StepNetworks::new(equation, u0, seed, device)
    }
    fn u0(this: &api::StepNetworks) -> f64 {
        api::StepNetworks::u0(this)
    }
    fn z0(this: &api::StepNetworks) -> Vec<f64> {
        api::StepNetworks::z0(this)
    }
    fn traits(
        this: api::StepNetworks,
    ) -> impl Send + Sync + Unpin + Module + Display + ModuleDisplayDefault + Clone + ModuleDisplay + Debug {
        this
    }
}

mod step_problem {
    use super::*;

    fn new(equation: &api::Equation, seed: u64) -> api::StepProblem {
        api::StepProblem::new(equation, seed)
    }
    fn batch(this: api::StepProblem, paths: usize) -> Result<api::StepProblem, api::BsdeError> {
        api::StepProblem::batch(this, paths)
    }
    fn fixed_paths(this: api::StepProblem, paths: usize) -> Result<api::StepProblem, api::BsdeError> {
        api::StepProblem::fixed_paths(this, paths)
    }
    fn tensors(this: &api::StepProblem) -> impl hjso::Problem<api::StepNetworks> + use<> {
        api::StepProblem::tensors(this)
    }
    fn increments(this: &api::StepProblem, batch: hjso::Batch) -> Vec<f32> {
        api::StepProblem::increments(this, batch)
    }
    fn traits(this: api::StepProblem) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + hjso::Objective {
        this
    }
}

mod solution {
    use super::*;

    fn public_fields(this: api::Solution) {
        let _: hjso::Report = this.report;
        let _: Vec<f64> = this.z0;
        let _: Vec<Option<f64>> = this.delta;
        let _: Option<hjso::Estimate> = this.time_step_error;
        let _: usize = this.paths;
        let _: f64 = this.unhedged_loss;
        let _: Vec<[f64; 2]> = this.ends;
    }
    fn traits(this: api::Solution) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod solver {
    use super::*;

    fn new() -> api::Solver {
        api::Solver::new()
    }
    fn seed(this: api::Solver, seed: u64) -> api::Solver {
        api::Solver::seed(this, seed)
    }
    fn start(this: api::Solver, u0: f64) -> api::Solver {
        api::Solver::start(this, u0)
    }
    fn tolerance(this: api::Solver, tolerance: f64) -> api::Solver {
        api::Solver::tolerance(this, tolerance)
    }
    fn max_paths(this: api::Solver, paths: usize) -> api::Solver {
        api::Solver::max_paths(this, paths)
    }
    fn check(this: &api::Solver) -> Result<(), api::BsdeError> {
        api::Solver::check(this)
    }
    fn solve(
        this: &api::Solver,
        equation: &api::Equation,
        control: &mut hjso::Control<'_>,
    ) -> Result<api::Solution, api::BsdeError> {
        api::Solver::solve(this, equation, control)
    }
    fn traits(
        this: api::Solver,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq {
        this
    }
}

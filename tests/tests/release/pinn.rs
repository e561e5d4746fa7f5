//! `hjso_problems::pinn`.

use burn::module::Module;
use burn::module::ModuleDisplay;
use burn::module::ModuleDisplayDefault;
use burn::module::Param;
use burn::module::ParamGroup;
use burn::tensor::Device;
use burn::tensor::FloatDType;
use burn::tensor::Tensor;
use std::fmt::Debug;
use std::fmt::Display;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::str::FromStr;

use ::hjso_problems::pinn as api;

mod bratu_bratu {
    use super::*;

    const _: [f64; 2] = api::bratu::Bratu::REFERENCE;
    const _: [&str; 2] = api::bratu::Bratu::NAMES;
    fn paper() -> api::bratu::Bratu {
        api::bratu::Bratu::paper()
    }
    fn solution(x: f64) -> f64 {
        api::bratu::Bratu::solution(x)
    }
    fn interest() -> ParamGroup {
        api::bratu::Bratu::interest()
    }
    fn data_points(this: api::bratu::Bratu, count: usize) -> api::bratu::Bratu {
        api::bratu::Bratu::data_points(this, count)
    }
    fn data(this: api::bratu::Bratu, x: impl Into<Vec<f64>>, u: impl Into<Vec<f64>>) -> api::bratu::Bratu {
        api::bratu::Bratu::data(this, x, u)
    }
    fn noise(this: api::bratu::Bratu, level: f64, seed: u64) -> api::bratu::Bratu {
        api::bratu::Bratu::noise(this, level, seed)
    }
    fn collocation_points(this: api::bratu::Bratu, count: usize) -> api::bratu::Bratu {
        api::bratu::Bratu::collocation_points(this, count)
    }
    fn hidden(this: api::bratu::Bratu, widths: &[usize]) -> api::bratu::Bratu {
        api::bratu::Bratu::hidden(this, widths)
    }
    fn data_weight(this: api::bratu::Bratu, data_weight: f64) -> api::bratu::Bratu {
        api::bratu::Bratu::data_weight(this, data_weight)
    }
    fn objective(this: &api::bratu::Bratu) -> Result<api::Pinn, api::Error> {
        api::bratu::Bratu::objective(this)
    }
    fn problem(
        this: &api::bratu::Bratu,
        dtype: FloatDType,
        device: &Device,
    ) -> Result<impl hjso::Problem<api::Model> + use<>, api::Error> {
        api::bratu::Bratu::problem(this, dtype, device)
    }
    fn model(
        this: &api::bratu::Bratu,
        seed: u64,
        dtype: FloatDType,
        device: &Device,
    ) -> Result<api::Model, api::Error> {
        api::bratu::Bratu::model(this, seed, dtype, device)
    }
    fn predict(this: &api::bratu::Bratu, model: &api::Model, x: &[f64]) -> Result<Vec<f64>, api::Error> {
        api::bratu::Bratu::predict(this, model, x)
    }
    fn measurements(this: &api::bratu::Bratu) -> Result<(Vec<f64>, Vec<f64>), api::Error> {
        api::bratu::Bratu::measurements(this)
    }
    fn traits(this: api::bratu::Bratu) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod basis {
    use super::*;

    fn variants(this: api::Basis) -> api::Basis {
        match this {
            api::Basis::Auto => api::Basis::Auto,
            api::Basis::Splines => api::Basis::Splines,
            api::Basis::Network => api::Basis::Network,
            other => other,
        }
    }
    fn traits(
        this: api::Basis,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq {
        this
    }
    fn traits_2(this: api::Basis) -> impl FromStr<Err = api::Error> {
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
    fn basis(this: api::Solver, basis: api::Basis) -> api::Solver {
        api::Solver::basis(this, basis)
    }
    fn intervals(this: api::Solver, intervals: usize) -> api::Solver {
        api::Solver::intervals(this, intervals)
    }
    fn hidden(this: api::Solver, widths: &[usize]) -> api::Solver {
        api::Solver::hidden(this, widths)
    }
    fn points(this: api::Solver, points: usize) -> api::Solver {
        api::Solver::points(this, points)
    }
    fn tolerance(this: api::Solver, tolerance: f64) -> api::Solver {
        api::Solver::tolerance(this, tolerance)
    }
    fn stages(this: api::Solver, stages: usize) -> api::Solver {
        api::Solver::stages(this, stages)
    }
    fn profile(this: api::Solver, profile: bool) -> api::Solver {
        api::Solver::profile(this, profile)
    }
    fn solve(
        this: &api::Solver,
        system: &api::System,
        control: &mut hjso::Control<'_>,
    ) -> Result<api::Solution, api::Error> {
        api::Solver::solve(this, system, control)
    }
    fn traits(this: api::Solver) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default {
        this
    }
}

mod pinn_builder {
    use super::*;

    fn space<'a>(this: api::PinnBuilder<'a>, space: api::Space) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::space(this, space)
    }
    fn space_of<'a>(this: api::PinnBuilder<'a>, field: impl Into<String>, space: api::Space) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::space_of(this, field, space)
    }
    fn raw_inputs<'a>(this: api::PinnBuilder<'a>) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::raw_inputs(this)
    }
    fn points<'a>(this: api::PinnBuilder<'a>, columns: Vec<Vec<f64>>) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::points(this, columns)
    }
    fn equation_weight<'a>(this: api::PinnBuilder<'a>, weight: f64) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::equation_weight(this, weight)
    }
    fn condition_weight<'a>(this: api::PinnBuilder<'a>, weight: f64) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::condition_weight(this, weight)
    }
    fn data_weight<'a>(this: api::PinnBuilder<'a>, weight: f64) -> api::PinnBuilder<'a> {
        <api::PinnBuilder<'a>>::data_weight(this, weight)
    }
    fn build<'a>(this: api::PinnBuilder<'a>) -> Result<api::Pinn, api::Error> {
        <api::PinnBuilder<'a>>::build(this)
    }
    fn traits<'a>(this: api::PinnBuilder<'a>) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod dataset {
    use super::*;

    fn new() -> api::Dataset {
        api::Dataset::new()
    }
    fn column(this: api::Dataset, name: impl Into<String>, values: impl Into<Vec<f64>>) -> api::Dataset {
        api::Dataset::column(this, name, values)
    }
    fn pooled(this: api::Dataset) -> api::Dataset {
        api::Dataset::pooled(this)
    }
    fn sigma(this: api::Dataset, field: impl Into<String>, sigma: f64) -> api::Dataset {
        api::Dataset::sigma(this, field, sigma)
    }
    fn sigmas(this: api::Dataset, field: impl Into<String>, sigmas: impl Into<Vec<f64>>) -> api::Dataset {
        api::Dataset::sigmas(this, field, sigmas)
    }
    fn robust(this: api::Dataset, robust: hjso::Robust) -> api::Dataset {
        api::Dataset::robust(this, robust)
    }
    fn traits(this: api::Dataset) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default {
        this
    }
}

mod error {
    use super::*;

    fn variants(this: api::Error) -> api::Error {
        match this {
            api::Error::Model { place, message, span, help } => {
                let _: api::Place = place;
                let _: String = message;
                let _: Option<Range<usize>> = span;
                let _: Option<String> = help;
                api::Error::Model { place, message, span, help }
            }
            api::Error::Limit { place, message } => {
                let _: api::Place = place;
                let _: String = message;
                api::Error::Limit { place, message }
            }
            api::Error::Hjso(f0) => {
                let _: hjso::Error = f0;
                api::Error::Hjso(f0)
            }
            other => other,
        }
    }
    fn place(this: &api::Error) -> Option<&api::Place> {
        api::Error::place(this)
    }
    fn message(this: &api::Error) -> String {
        api::Error::message(this)
    }
    fn span(this: &api::Error) -> Option<Range<usize>> {
        api::Error::span(this)
    }
    fn help(this: &api::Error) -> Option<&str> {
        api::Error::help(this)
    }
    fn traits(this: api::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<hjso::Error> {
        this
    }
}

mod place {
    use super::*;

    fn variants(this: api::Place) -> api::Place {
        match this {
            api::Place::System => api::Place::System,
            api::Place::Field(f0) => {
                let _: usize = f0;
                api::Place::Field(f0)
            }
            api::Place::Equation(f0) => {
                let _: usize = f0;
                api::Place::Equation(f0)
            }
            api::Place::Condition(f0) => {
                let _: usize = f0;
                api::Place::Condition(f0)
            }
            api::Place::Parameter(f0) => {
                let _: String = f0;
                api::Place::Parameter(f0)
            }
            api::Place::Constant(f0) => {
                let _: String = f0;
                api::Place::Constant(f0)
            }
            api::Place::Domain(f0) => {
                let _: String = f0;
                api::Place::Domain(f0)
            }
            api::Place::Data { set, column, row } => {
                let _: usize = set;
                let _: Option<String> = column;
                let _: Option<usize> = row;
                api::Place::Data { set, column, row }
            }
            api::Place::Solver(f0) => {
                let _: &'static str = f0;
                api::Place::Solver(f0)
            }
            other => other,
        }
    }
    fn traits(
        this: api::Place,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Display {
        this
    }
}

mod model {
    use super::*;

    fn public_fields(this: api::Model) {
        let _: Param<Tensor<1>> = this.interest;
        let _: Vec<hjso_jet::Mlp> = this.networks;
        let _: Vec<Param<Tensor<1>>> = this.splines;
    }
    fn literal(this: api::Model) -> api::Model {
        api::Model { interest: this.interest, networks: this.networks, splines: this.splines }
    }
    fn interest_group() -> ParamGroup {
        api::Model::interest_group()
    }
    fn traits(
        this: api::Model,
    ) -> impl Send + Sync + Unpin + Module + Display + ModuleDisplayDefault + Clone + ModuleDisplay + Debug {
        this
    }
}

mod pinn {
    use super::*;

    fn builder(system: &api::System) -> api::PinnBuilder<'_> {
        api::Pinn::builder(system)
    }
    fn start(this: &api::Pinn, seed: u64) -> Vec<f64> {
        api::Pinn::start(this, seed)
    }
    fn model(this: &api::Pinn, seed: u64, dtype: FloatDType, device: &Device) -> api::Model {
        api::Pinn::model(this, seed, dtype, device)
    }
    fn hjso(this: &api::Pinn, hjso: hjso::Hjso) -> hjso::Hjso {
        api::Pinn::hjso(this, hjso)
    }
    fn evaluate(this: &api::Pinn, values: &[f64], field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, api::Error> {
        api::Pinn::evaluate(this, values, field, coordinates)
    }
    fn tensors(this: &api::Pinn, dtype: FloatDType, device: &Device) -> impl hjso::Problem<api::Model> + use<> {
        api::Pinn::tensors(this, dtype, device)
    }
    fn traits(
        this: api::Pinn,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + hjso::Objective + Debug {
        this
    }
}

mod observation {
    use super::*;

    fn public_fields(this: api::Observation) {
        let _: usize = this.dataset;
        let _: usize = this.field;
        let _: Vec<usize> = this.rows;
        let _: Vec<Vec<f64>> = this.coordinates;
        let _: Vec<f64> = this.measured;
        let _: Vec<f64> = this.fitted;
        let _: Option<f64> = this.sigma;
    }
    fn traits(
        this: api::Observation,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq {
        this
    }
}

mod solution {
    use super::*;

    fn public_fields(this: api::Solution) {
        let _: hjso::Report = this.report;
    }
    fn variables(this: &api::Solution) -> &[api::Variable] {
        api::Solution::variables(this)
    }
    fn fields(this: &api::Solution) -> &[api::Field] {
        api::Solution::fields(this)
    }
    fn evaluate(this: &api::Solution, field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, api::Error> {
        api::Solution::evaluate(this, field, coordinates)
    }
    fn observations(this: &api::Solution) -> &[api::Observation] {
        api::Solution::observations(this)
    }
    fn method(this: &api::Solution) -> &str {
        api::Solution::method(this)
    }
    fn equation_errors(this: &api::Solution) -> &[f64] {
        api::Solution::equation_errors(this)
    }
    fn traits(this: api::Solution) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod space {
    use super::*;

    fn network(hidden: &[usize]) -> api::Space {
        api::Space::network(hidden)
    }
    fn splines(intervals: &[usize]) -> api::Space {
        api::Space::splines(intervals)
    }
    fn activation(this: api::Space, activation: hjso_jet::Activation) -> api::Space {
        api::Space::activation(this, activation)
    }
    fn traits(this: api::Space) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq {
        this
    }
}

mod field {
    use super::*;

    fn public_fields(this: api::Field) {
        let _: String = this.name;
        let _: Vec<usize> = this.variables;
    }
    fn traits(
        this: api::Field,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq {
        this
    }
}

mod variable {
    use super::*;

    fn public_fields(this: api::Variable) {
        let _: String = this.name;
        let _: f64 = this.low;
        let _: f64 = this.high;
    }
    fn traits(
        this: api::Variable,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq {
        this
    }
}

mod parameter {
    use super::*;

    fn new(start: f64) -> api::Parameter {
        api::Parameter::new(start)
    }
    fn min(this: api::Parameter, min: f64) -> api::Parameter {
        api::Parameter::min(this, min)
    }
    fn max(this: api::Parameter, max: f64) -> api::Parameter {
        api::Parameter::max(this, max)
    }
    fn log(this: api::Parameter) -> api::Parameter {
        api::Parameter::log(this)
    }
    fn fixed(this: api::Parameter) -> api::Parameter {
        api::Parameter::fixed(this)
    }
    fn traits(
        this: api::Parameter,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + From<f64> {
        this
    }
}

mod system {
    use super::*;

    fn new() -> api::System {
        api::System::new()
    }
    fn field<S: Into<String>>(
        this: api::System,
        name: impl Into<String>,
        variables: impl IntoIterator<Item = S>,
    ) -> api::System {
        api::System::field::<S>(this, name, variables)
    }
    fn equation(this: api::System, text: impl Into<String>) -> api::System {
        api::System::equation(this, text)
    }
    fn condition(this: api::System, text: impl Into<String>) -> api::System {
        api::System::condition(this, text)
    }
    fn domain(this: api::System, variable: impl Into<String>, low: f64, high: f64) -> api::System {
        api::System::domain(this, variable, low, high)
    }
    fn constant(this: api::System, name: impl Into<String>, value: f64) -> api::System {
        api::System::constant(this, name, value)
    }
    fn parameter(this: api::System, name: impl Into<String>, parameter: impl Into<api::Parameter>) -> api::System {
        api::System::parameter(this, name, parameter)
    }
    fn data(this: api::System, dataset: api::Dataset) -> api::System {
        api::System::data(this, dataset)
    }
    fn check(this: &api::System) -> Result<(), api::Error> {
        api::System::check(this)
    }
    fn traits(this: api::System) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default {
        this
    }
}

const _: usize = api::MAX_FIELDS;

const _: usize = api::MAX_PARAMETERS;

const _: usize = api::MAX_EQUATIONS;

const _: usize = api::MAX_WEIGHTS;

const _: usize = api::MAX_COEFFICIENTS;

const _: usize = api::MAX_POINTS;

//! What a model file and the builders state, and the mistakes that they are told of.

mod draws;
mod experiments;
mod formulas;
mod mistakes;
mod reading;
mod simulation;
mod sizes;
mod tables;

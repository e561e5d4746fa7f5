//! Whole models against closed forms, with their derivatives against differences.

mod breakdowns;
mod delays;
mod forms;
mod implicit;
mod solved;
mod stops;

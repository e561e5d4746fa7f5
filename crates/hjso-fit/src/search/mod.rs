//! Starts, and which method to try next.
//!
//! `choice` lists the methods that can take a model. A `contest` holds the attempts of one of them, from the starts that
//! `frequency`, `places`, `draws` and `course` propose. The `session` runs those within the fit's budget.

mod choice;
mod contest;
mod course;
mod dial;
mod draws;
mod frequency;
mod guards;
mod optima;
mod outcome;
mod places;
mod restatement;
mod session;

pub(crate) use course::search;
pub(crate) use draws::{generator, wide};
pub(crate) use optima::Optimum;
pub(crate) use outcome::Outcome;

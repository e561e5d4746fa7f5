//! Whole fits, against closed forms.

mod cases;
mod diagnosis;
mod eigenvalues;
mod jumps;
mod mistakes;
mod one_variable;
mod search;
mod several_variables;
mod statistics;
mod stopping;

//! Whole fits, against closed forms.

mod cases;
mod diagnosis;
mod eigenvalues;
mod generated;
mod jumps;
mod laws;
mod mistakes;
mod one_variable;
mod search;
mod several_variables;
mod shapes;
mod statistics;
mod stopping;

//! Systems, the objective that they compile to, and the automatic solver.

mod cases;
mod derivatives;
mod diagnosis;
mod jumps;
mod mistakes;
mod one_variable;
mod several_variables;
mod stopping;

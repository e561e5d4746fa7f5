//! The objective that a system compiles to. The automatic solver is tested in `hjso-fit`.

mod cases;
mod derivatives;

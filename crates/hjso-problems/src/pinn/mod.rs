//! The pinn module.

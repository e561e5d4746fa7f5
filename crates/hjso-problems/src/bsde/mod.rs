//! The bsde module.

//! The eigen module.

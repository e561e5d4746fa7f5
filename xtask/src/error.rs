//! A task fails with a message for the user, and nothing inspects it.

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

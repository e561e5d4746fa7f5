//! Reads a model file and its tables into a system.

mod data_entry;
mod dates;
mod description;
mod event_entry;
mod loading;
mod locate;
mod long;
mod model;
mod model_file;
mod noise;
mod origins;
mod points;
mod request;
mod settings;
mod vocabulary;

pub use loading::MAX_DATA_FILES;
pub use model::Model;
pub use model_file::{MAX_MODEL_BYTES, ModelFile};
pub use points::WantedPoints;

//! The engine's errors, and that of a backend.

use hjso_engine::Error as Engine;

use crate::Backend;

hjso_engine::define_error! {
    /// A backend cannot run here.
    #[error("the {backend} backend {why}")]
    #[non_exhaustive]
    Backend {
        /// The backend asked for.
        backend: Backend,
        /// What it lacks.
        why: String,
    },
}

impl From<Engine> for Error {
    fn from(error: Engine) -> Self {
        match error {
            Engine::EmptyGroup { role, available, .. } => Self::EmptyGroup { role, available },
            Engine::UnknownPoi { name, available, .. } => Self::UnknownPoi { name, available },
            Engine::Setting { name, why, .. } => Self::Setting { name, why },
            Engine::NoResiduals => Self::NoResiduals,
            Engine::Checkpoint { path, refusal, .. } => Self::Checkpoint { path, refusal },
            Engine::Io { action, path, source, .. } => Self::Io { action, path, source },
            other => Self::Setting { name: "run".into(), why: other.to_string() },
        }
    }
}

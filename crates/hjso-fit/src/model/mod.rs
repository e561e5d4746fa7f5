//! What the user stated, and the same once it is checked.

// The description.
mod calendar;
mod dataset;
mod events;
mod labels;
mod limits;
mod parameter;
mod settings;
mod system;
mod written;

// What checking makes of it.
mod formula;
mod parts;
mod terms;

// The checking. Names are declared, texts are lowered to expressions on one table, the fields given outright are
// substituted, and each expression is then extracted as a formula.
mod actions;
mod calculus;
mod declarations;
mod definitions;
mod derived;
mod edges;
mod extraction;
mod finishing;
mod integrals;
mod names;
mod purpose;
mod relations;
mod resolution;
mod spelling;
mod table;

pub use calendar::{Calendar, TimeUnit};
pub use dataset::{Censoring, Column, Dataset, Distribution, Long, Marks, Sigma};
pub use declarations::{Declarations, Declared, of_constants, time_among};
pub use derived::names_in;
pub use events::Events;
pub use formula::{Fixed, Formula, Input, VARIABLES, total};
pub use labels::{Grouping, LABEL_COLUMN, Labels};
pub use limits::*;
pub use parameter::{Parameter, Prior};
pub use parts::{Action, Derived, Edge, Field, Function, Relation, Variable};
pub use resolution::{Formulas, Resolution};
pub use settings::{Basis, Preferences};
pub use system::{Change, Interpolation, System};
pub use table::Pending;
pub use terms::{Application, Integral, Probe, Terms, push};
pub use written::{Section, number, sections};

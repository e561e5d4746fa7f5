//! Noise models, errors, derived quantities, bands and statistics, against answers that share no code with the fit.

mod advice;
mod derived;
mod least_squares;
mod likelihoods;
mod nist;
mod reference;
mod subjects;

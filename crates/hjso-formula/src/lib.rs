//! The formula language of hjso: parsing, checking, exact derivatives and compiled evaluation.

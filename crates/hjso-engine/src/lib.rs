//! The optimiser behind hjso: joint and selective phases, bounds, error bars and checkpoints, on plain numbers.

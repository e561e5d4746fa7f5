//! Fits the parameters of curves, ODEs and PDEs to measurements, with error bars.

//! Certified eigenvalues of dense and sparse matrices.

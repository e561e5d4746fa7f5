//! Fused CPU kernels for small networks and their derivatives by the inputs.

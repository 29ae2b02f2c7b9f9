"""Element formulations with their kernels, and lumped elements."""

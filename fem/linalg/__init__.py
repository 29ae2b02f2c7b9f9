"""The core: pattern, assembly kernels and linear solvers. It knows arrays only.

Matrices are SciPy block rows (`bsr_array`) with one block for each pair of nodes.
"""

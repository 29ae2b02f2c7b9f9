"""Sparsity patterns, Krylov methods, multigrid, and direct and eigenvalue solvers. It knows arrays only.

Matrices are SciPy block rows (`bsr_array`) with one block for each pair of nodes.
"""

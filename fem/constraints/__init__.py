"""Supports (Dirichlet boundary conditions) and multi-point constraints, one family a file."""

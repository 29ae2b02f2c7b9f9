"""Solves on finer and finer meshes until what is reported has converged. docs/accuracy.md gives the method."""

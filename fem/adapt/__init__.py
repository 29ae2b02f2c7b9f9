"""Solves on finer and finer meshes until what is reported has converged. docs/how-to/accuracy.md gives the method."""

"""Loads (Neumann boundary conditions, body forces and temperatures), one family a file."""

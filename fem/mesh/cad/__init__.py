"""Geometry and meshing in gmsh."""

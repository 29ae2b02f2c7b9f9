"""Stresses, frequencies and buckling factors that are known, each on several meshes, to try the single-mesh estimates."""

"""Known stresses, frequencies and buckling factors, each on several meshes, to try the single-mesh estimates."""

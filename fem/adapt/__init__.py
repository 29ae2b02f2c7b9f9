"""Mesh refinement: the one loop over meshes, the plans that steer it, and the error that a sequence of meshes shows."""

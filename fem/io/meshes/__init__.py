"""Readers of mesh and geometry files. Each mesh reader gives a `RawMesh`, which `raw.build_mesh` makes a `Mesh`."""

"""The mesh: cell types, named regions, topology, quadrature and quality. `cad` generates meshes with gmsh."""

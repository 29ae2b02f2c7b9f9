"""The solid elements as plain scikit-fem forms: the reference for the compiled ones, and a place to try new ones.

Nothing here calls a compiled element kernel. Strain, internal force, tangent, geometric stiffness and mass are all
integrated by scikit-fem. Tensors follow its layout, with the components first: (3, 3, cells, points).

Shared with the core are the shape functions and integration rules, the choice of pressure functions against locking,
the materials (through `Material.update`, with the plane-stress iteration), Newton's method and incrementation, loads,
constraints, contact, the eigenvalue iteration and stress recovery. A fault in one of those shows in both back ends
alike. `plasticity` has laws in plain NumPy, to which the compiled ones are held.
"""

"""The degree-of-freedom (DOF) map, the constraint handler and the rigid-body modes."""

"""Contact and ties by the mortar method, with Lagrange multipliers and an active set.

A pair's first side is the slave (non-mortar) side, whose corner nodes carry the multipliers. Its second side is the
master (mortar) side, or a rigid shape.
"""

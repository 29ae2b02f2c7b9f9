"""Finds where the bodies of an assembly touch, and bonds them or puts them in contact.

`skin` splits the boundary into faces, and `surfaces` finds the true surface behind each face's facets. `touching`
measures two faces against each other, `finding` gathers those into joints, and `threads` and `solids` look at bolts
and at overlaps. `assembly` makes the pairs, `review` finds the faults, and `records` and `wording` tell of both.
"""

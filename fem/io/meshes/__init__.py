"""Readers of other programs' files. Each gives a `Raw`, which is checked and made a mesh in one place."""

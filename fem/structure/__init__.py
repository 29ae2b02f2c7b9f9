"""A mesh with its sections, reference points and symmetries: what no step changes."""

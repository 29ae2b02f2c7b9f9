"""Checks that the theory of a solve still holds for its answer: small rotations, and stability."""

"""Writes a model and its steps as a deck that CalculiX runs."""

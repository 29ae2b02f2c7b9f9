"""Reads and writes Abaqus and CalculiX decks."""

"""Turns an Abaqus or CalculiX deck into a model and its steps."""

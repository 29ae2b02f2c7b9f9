"""Connectors: springs, pins, hinges and the like between regions, remote points and the ground."""

"""The stress to size a part by: hot spots, with a mesh-independent stress at those that are singular."""

"""Input and output: result folders, mesh files, tables, job files and Abaqus decks."""

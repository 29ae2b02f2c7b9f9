"""Result folders, and results as the objects of other libraries."""

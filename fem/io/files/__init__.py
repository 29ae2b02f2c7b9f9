"""Safe writing in a user's folder: locks, ownership and staging."""

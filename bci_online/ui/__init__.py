"""Qt windows. They draw, and pass on what the user does."""

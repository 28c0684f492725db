"""LSL streams as sources."""

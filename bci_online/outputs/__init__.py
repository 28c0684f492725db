"""Where a session sends its control signal and events."""

"""What the console does, without Qt."""

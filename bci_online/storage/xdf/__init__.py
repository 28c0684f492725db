"""The XDF container, and the layout of our own recordings in it."""

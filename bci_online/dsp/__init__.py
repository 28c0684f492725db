"""Streaming filters and windows."""

"""Channels, caps, units and events."""

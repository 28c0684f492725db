"""Recordings, profiles and protocols on disk."""

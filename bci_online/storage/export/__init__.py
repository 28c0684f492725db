"""Recordings for other tools. No export overwrites a file, or leaves half of one."""

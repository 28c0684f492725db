"""The papers' analyses, and evaluation over many recordings."""

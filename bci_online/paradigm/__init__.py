"""Trials, the cursor and scores, advanced by the sample count."""

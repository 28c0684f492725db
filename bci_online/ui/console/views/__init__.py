"""Plots and pictures that the pages are made of."""

"""Weights with replicates, and the intervals that they give. Nothing here knows a design."""

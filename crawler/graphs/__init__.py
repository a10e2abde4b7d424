"""Graphs that are known in full: in memory, from files, and from models."""

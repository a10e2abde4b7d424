"""Serve a graph over HTTP, with the faults of a real API on request."""

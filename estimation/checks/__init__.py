"""Measurements of a sample's soundness. `estimation.findings` has the limits that judge them."""

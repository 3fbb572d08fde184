"""Lindley's approximation."""

"""Shortcuts for F = G ** alpha. Tests hold them equal to the general engines."""

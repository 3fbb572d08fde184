"""Draws, weighted nodes and expansions, and the questions that they answer."""

"""Many simulated GE samples fitted at once, for studies."""

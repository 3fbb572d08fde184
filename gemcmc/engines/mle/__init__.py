"""Maximum likelihood for any target, and its profiles."""

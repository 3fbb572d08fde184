"""A model joins a lifetime distribution and priors to the four engines."""

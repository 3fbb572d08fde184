"""Log arithmetic, searches, limits, errors and files. Nothing here knows of lifetimes."""

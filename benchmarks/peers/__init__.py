"""Each peer has `prepare(work)`, which compiles and returns `run(seed) -> Timed`."""

"""`cooc evaluate`: the paper's tests, and a report that an artist can read."""

"""The code of `benches/compare` and `benches/generate`."""

"""The experiments of "Dynamic DBSCAN with Euler Tour Sequences". docs/benchmarks.md has the method."""

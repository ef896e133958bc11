"""The engine and the comparators. They know a problem only as a `SearchProblem`."""

"""The search loop, its engines and the comparators. They know a problem as a `SearchProblem`."""

"""Perfect-foresight dispatch: `solve.cheapest_plan(problem.DispatchProblem)`."""

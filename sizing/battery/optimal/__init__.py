"""The cheapest way to run one battery, given the future: `solve.cheapest_plan(problem.DispatchProblem)`."""

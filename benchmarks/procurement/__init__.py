"""Speed of the recursion and the fit, and back-tests on the New Zealand market."""

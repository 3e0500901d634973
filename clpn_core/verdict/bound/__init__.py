"""The proven bound on the optimum."""

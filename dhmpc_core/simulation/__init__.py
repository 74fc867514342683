"""The closed loop, and the optimum that its regret is measured against."""

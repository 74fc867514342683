"""A plant written as equations, and their compilation to a problem."""

"""The language in which a plant is written as equations, and its compilation to a `Problem`."""

"""Ways to choose blocks. They use only what a user's own rule is given."""

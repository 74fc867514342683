"""Ways to choose blocks. They use nothing that a user's own grid rule is not given."""

"""Other ways to solve our LPs, which share no code with our solver."""

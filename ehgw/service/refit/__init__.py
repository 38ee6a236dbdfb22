"""A running site fits new models on its own history, in another process, and takes up the better ones."""

"""The paper's experiments: each gives a table of numbers, and a figure drawn from that table alone."""

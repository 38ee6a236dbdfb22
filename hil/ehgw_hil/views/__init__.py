"""What the commands show: the live view, summaries, comparisons and plots."""

"""Every write to memories, runs and summaries."""

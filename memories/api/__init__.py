"""REST API views for memories, extraction runs and summaries."""

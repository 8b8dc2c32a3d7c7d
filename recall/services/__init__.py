"""Every write to the search index and the recall log."""

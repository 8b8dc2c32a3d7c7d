"""The pages for search, the context playground, the recall log and recall settings."""

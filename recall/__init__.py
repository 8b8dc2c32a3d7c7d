"""The app that gives stored data back to agents: the search index, search, prompt context and the recall log."""

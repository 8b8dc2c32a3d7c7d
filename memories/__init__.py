"""Long-term memories: their extraction from sessions, their sources and history, and session summaries."""

"""The app for spaces, which hold sessions and memories: their settings, access, LLM and embedder."""

"""Clients for the models that a space uses: its chat model and its embedder."""

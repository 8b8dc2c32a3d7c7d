"""Finds a text in users' JSON and replaces it with a marker. The `privacy` app decides where."""

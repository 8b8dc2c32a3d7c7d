"""Serves the API of Dynamiq's managed memory backend."""

"""Trains the built-in extractor's classifier on the fictional, model-labelled clauses in `clauses/`."""

"""Tests of search, prompt context and the recall log."""

"""Tests of extraction, memories and summaries."""

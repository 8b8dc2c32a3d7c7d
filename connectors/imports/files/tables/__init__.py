"""Reads conversations from CSV, TSV and xlsx files. `layouts` is the entry point."""

"""Dashboard views for erasure and redaction."""

"""Dashboard views for sessions and their transcripts."""

"""Dashboard views for memories, participants, the review inbox and runs."""

"""Tells whether a later fact replaces an earlier one. `judge` is the way in. It uses no database and no model."""

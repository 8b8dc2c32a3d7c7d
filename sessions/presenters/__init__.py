"""Turns events into the values that the transcript and the editor show."""

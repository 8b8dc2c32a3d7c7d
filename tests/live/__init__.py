"""Tests against a real `memoryui serve`, with its database and worker."""

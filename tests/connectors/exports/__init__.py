"""Tests of transcripts, archives and backups."""

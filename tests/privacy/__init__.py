"""Tests of redaction and erasure."""

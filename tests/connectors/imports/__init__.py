"""Tests of importing files and connected stores."""

"""Tests of the gate behind the extractors."""

"""Tests of the protocols: mem0, MemMachine, Dynamiq and LangGraph."""

"""Tests of imports, exports and other products' protocols."""

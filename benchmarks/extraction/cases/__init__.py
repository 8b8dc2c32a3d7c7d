"""Measures extraction on short conversations that are labelled with what should and should not be remembered."""

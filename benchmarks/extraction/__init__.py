"""Measures extraction: on a LoCoMo file (`__main__`), and on labelled conversations (`cases`)."""

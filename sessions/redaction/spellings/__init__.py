"""Finds a text however it is spelled or encoded. Start with `matcher.Matcher`."""

"""Finding a text however it is spelled. `matcher.Matcher` is the way in."""

"""The word lists that facts are read with. All are in lower case, without accents."""


def words(text: str) -> frozenset[str]:
    """Return the words of `text`, in which an underscore joins the words of one entry."""
    return frozenset(word.replace("_", " ") for word in text.split())


def either(text: str) -> str:
    """Return a regular expression for any one of `words(text)`, the longest first."""
    return "(?:" + "|".join(sorted(words(text), key=lambda word: (-len(word), word))) + ")"

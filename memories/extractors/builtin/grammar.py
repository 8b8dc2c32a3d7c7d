"""Patterns for the joints of English sentences: where clauses meet, and the words that only lead in or trail off."""

import re

from memories.gate.sentences import compiled


def pattern(*alternatives: str) -> re.Pattern[str]:
    """Compile alternatives into one pattern that ignores case and takes either kind of apostrophe."""
    return compiled("|".join(alternatives))


def _any(*alternatives: str) -> str:
    return f"(?:{'|'.join(alternatives)})"


# The ways in which a clause begins.
_SELF = r"(?:i|im|ive|we|my|our)\b"
_PRONOUN = r"(?:i|im|ive|we|it|its|he|she|they|you|there|this|that's|nothing|now)\b"
# A noun needs its verb, or it may only go on with a list: "with my wife and our two children".
_THING = _any(
    r"(?:the|your|my|our) (?:[^\s,.]+ ){1,4}(?:is|are|was|were|has|have|keeps|came|went|got|\w+n't|wont|doesnt)\b",
    r"(?:the|your) (?:\w+ ){1,4}(?:says|arrived)\b",
    r"(?:my|our) (?:[^\s,.]+ ){1,2}(?:\w+s \w|\w+ed\b|can|just|still|never|always|only)",
)
_ASKING = _any(
    r"(?:can|could|would|will|do|does|did|should|shall|may|is|are|am|was) (?:i|we|you|u|it|there|that|this|they)\b",
    r"(?:what|how|where|why|which|when)(?:'s| (?:do|does|did|is|are|can|could|should|would|will|much|many|long))\b",
    r"whats\b|any (?:ideas?|tips|advice|suggestions?|thoughts|chance|recommendations?|recs)\b",
)
_ORDER = r"(?:please|pls|plz|kindly|give me|tell me|show me|help me|let me know|suggest|recommend)\b"
_WISH = r"(?:need|want|wanted|would like|would love|looking for|trying to|wondering)\b"
_NEW_CLAUSE = _any(_PRONOUN, _THING, _ASKING, _ORDER)
_LASTING_REASON = _any(r"(?:i|we)(?:'m|'re| am| are| have| don't| can't)\b", r"im\b", r"my \w+ (?:is|has)\b")
_IF_IT_HELPS = r"(?:if|in case) (?:it|that|this) (?:helps|matters|is relevant|makes a difference)"
# These stay with the clause after them, since they say that it is a rule or a change.
_CUES = ("general", "future", "now on", "forward", "actually", "typo", "typo earlier", "correction", "wrong last time")
_NO_CUE_BEFORE = "".join(f"(?<!{cue})" for cue in _CUES)

# Between two clauses. The words that it matches belong to neither.
BOUNDARY = pattern(
    r"\s*;\s+|\s+[-–—]+\s+|—|\.{3}",
    rf"{_NO_CUE_BEFORE}(?<!update):\s+(?={_SELF}|always|never|don't)",
    rf",?\s+(?:and|so|plus|also|then|but)\s+(?:also\s+)?(?={_NEW_CLAUSE})",
    r",\s+(?:so|but|yet)\s+|,\s+and\s+(?=(?:the|your|a)\b)|\s+but\s+(?=(?:the|today)\b)",
    rf",?\s+(?:because|cause|cos|coz|bc|(?:al)?though|(?:given|considering)(?: that)?)\s+(?={_NEW_CLAUSE})",
    rf",?\s+(?:since|(?<!long )(?<!soon )(?<!far )(?<!much )as)\s+(?={_LASTING_REASON})",
    rf"{_NO_CUE_BEFORE},\s+(?={_NEW_CLAUSE}|{_WISH}|(?:what|which|how|where|is|are|does|can|any|thanks?)\b)",
    # People often run a question on with no punctuation.
    r"\s+(?=(?:can|could) (?:you|u|i|we)\b|(?:how|what|where) (?:do|can|should) (?:i|we)\b|is there\b)",
    rf"\s+\((?={_SELF}|{_ORDER})",
)
# The "and" of "my wife and I" is no boundary.
JOINT_SUBJECT = pattern(r"(?:(?:my|our) (?:\w+ )?)?\w+ and (?=i\b)")

OWN_SUBJECT = pattern(r"(i|we)(?:'m|'re|'ve|m)?\b")
_VERB = _any(
    "am|live|work|have|own|use|drive|bank|speak|prefer|need|want|wanted|would|was|were|keep|got|tried|noticed",
    "no longer|cannot|can't|cant|don't|dont|haven't|looking|trying|wondering",
)
# "I live in Oslo and work at Acme" says two things of one subject.
SECOND_VERB = pattern(rf",?\s+(?:and|but)\s+(?=(?:(?:also|just|now|still|really) )?{_VERB}\b)")
# After one of these, a second verb may not stand alone: "I don't drink and drive", "I used to live and work there".
BINDS_WHAT_FOLLOWS = pattern(
    r"n't\b|\b(?:not|never|no longer|dont|cant|would|(?:used|want|like|plan|going) to)\b",
    r"\b(?:who|that|which|he|she|they)\b",
)
# A condition belongs to what it governs: "When I ask for code, give me Python."
CONDITION = pattern(r"(?:if|when|whenever|unless|(?:any ?|every |each )time|before you|suppose|imagine|say)\b")
# "As a nurse, which shoes…"
OPENING_ROLE = pattern(r"(?:as (?:an?|some(?:one|body))|being) [^,]{3,80}?(?=,| (?:i|we|what|which|how|can|should)\b)")

_FILLER = _any(
    r"hi|hello|hey|oh|ah|ok|okay|so|and|but|also|plus|btw|fyi|ps|p\.s\.|anyway|basically|by the way",
    r"because|given that|since(?= (?:i|we)(?:'m|'re| am| are))",
    r"for (?:context|reference|the record|your records|background|what it's worth)",
    r"(?:some |a bit of |quick )?(?:context|background|note)(?=:)|(?:just a )?heads up",
    r"just so (?:you know|you're aware|u know)|just to let you know|one more thing|as you know",
    rf"(?:not sure )?{_IF_IT_HELPS}",
    r"(?:i (?:should|forgot to) (?:mention|say|add)|(?:you should|to let you) know)(?: that)?",
)
_OPENING_WORDS = _any(
    r"(?:[-*•]|\d{1,2}[.)])\s+|\(",
    r"(?:hi|hello|hey|hiya|dear|thanks|thank you|good (?:morning|afternoon|evening))(?: \w+){0,2} ?[,!:]\s*",
    r"(?:yes|yeah|yep|yup|no|nope|sure|well|right|great|perfect|sorry|wow|haha|cool|look|honestly|however)[,!]\s+",
    rf"{_FILLER}[,:]?\s+",
)
LEAD_IN = pattern(f"{_OPENING_WORDS}+")
TRAILER = pattern(
    rf"(?:,? (?:btw|by the way|fyi|lol|haha|though|thanks|thx|as you know|{_IF_IT_HELPS})[.!]*)?[\s,;:]*$"
)
# The speaker asks for what follows to be remembered.
TO_REMEMBER = pattern(
    r"(?:(?:can|could|would) you |please |pls |just |do )*"
    r"(?:remember|note|be aware|(?:keep|bear) in mind|don't forget|make a note|for future reference)"
    rf"(?: that |[:,] | (?={_SELF}))"
)

QUESTION_START = pattern(_ASKING)
STATEMENT_START = pattern(_SELF, "as an? ", "being ")
# A question in form only: "Could you always show your sources?"
STANDING_REQUEST = pattern(
    r"(?:can|could|would|will) (?:you|u)\b.*"
    r"\b(?:always|never|every|all my|stop \w+ing|from now on|in (?:the )?future|going forward)\b"
)
# "Does it clash with warfarin, which I take daily?"
ASIDE = pattern(r"\b(?:my (?:\w+ ){0,2})?\w+, (?:which|the)\b[^,.?!]{0,40}?\b(?:i|we) [^,.?!]{3,80}")
# The plainest ways to state a fact, whatever their subject matter.
PLAIN_FACT = pattern(
    r"i (?:\w+ )?(?:love|like|hate|prefer) (?!(?:it|th(?:at|is|ese|ose|em?)|how|what|to|your?)\b)\w+(?: \w+)?\W*$",
    r"(?:i|we) have (?:an?|\d+|two|three) \w+(?: now)?\W*$",
    r"(?:i|we) (?:live in|work (?:at|for|as)) |i(?:'m| am) allergic to ",
    r"i(?:'m|m| am) (?:blind|deaf|vegan|vegetarian|diabetic|pregnant)\W*$",
    r"my (?:name is|(?:phone|mobile)(?: number)? is [+(\d]|e-?mail(?: address)? is \S+@|address is \d)",
)

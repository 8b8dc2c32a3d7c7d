"""The phrases by which people give a secret's value, ask for one, or speak of one without giving it."""

import re

from memories.gate.sentences import any_of, compiled

_IS = any_of(
    "is, was, are, be, as, reads, ist, lautet, war, es, era, est, é, è, är, er, to, jest, это, هي, هو, היא, "
    "是, 为, は, 는, 은"
)
_OF = any_of("for, to, on, of, at, i, we, that, für, zum, vom, del?, du, pour, para, d[oa], per, di, voor, от, для")
# What leads from a label to its value: "is", " for the router is", ":", " has been changed to".
LEADS_TO_VALUE = compiled(
    rf"[\"”]?(?: (?:{_OF} [^.!?,;:=\n]{{0,50}}?|now |still |has been |has always |will |should |hint "
    r"|answer |phrase ))??"
    rf" ?(?:{_IS}|'s\b|[:=：→—]|- |, which is|[,.?] (?:it|that|the new one|the answer)(?:'s| is))"
    r"(?: (?:now|still|just|simply|currently|actually|literally|always|(?:set|changed|reset) to|the word)\b){0,2}"
    r"[\s:=]{0,4}[\"“'‘«`]?"
)
VALUE_BEFORE = compiled(
    r"([^\s\"”]{3,60})[\"”]? "
    r"(?:(?:is|as|was|ist|es|est) (?:my|our|the|their|his|her|mein|mi|mon)|as a|for (?:my|the)(?= new)) "
    r"(?:\w+ )?$"
)
QUOTED_VALUE = re.compile(r" (?:[\"“'‘`]|\((?=\S{3,60}\)))([^\"”'’`)\n]{3,80})")
# A lone word after its label, as in "with the password sunshine" and "the same password, sunshine, everywhere".
BARE_VALUE = compiled(r",? ([a-z][\w-]{3,60})(?=[.,!]|$| (?:and|to|for|on|everywhere)\b)")
NO_VALUE = compiled(
    r"(?:reset|change|login|field|page|link|prompt|rule|box|hint|problem|issue|protection|rotation|recovery|error)s?"
    r"|again|today|yesterday|often|please|though|too|here|there|anymore|twice|once|every\w+|works|thanks|protected"
    r"|used|defaults|seems|needs|has|belongs"
    r"|(?:recent|regular|month|week|year|dai|correct|manual|frequent|constant|sad|unfortunate)ly"
)
SIGNS_IN = compiled(
    r"\b(?:(?:log|sign|get)(?:s|ged|ed|ging|ing)? ?(?:in|on|into)|unlocks?)\b[^.!?\n]{0,40}? (?:with|using) "
)
PROTECTED_WITH = compiled(
    r"\b(?:protect|encrypt|lock|unlock|secure)(?:s|ed)?\b[^.!?\n]{0,30}? with "
    r"(?:the (?:word|phrase) )?(?-i:([a-z]{4,30}))(?=[.,!]|$)"
    r"|\b(?:log|sign) ?(?:in|on) as \S{2,40} with (\w{4,30})(?=[.,!]|$)|\bmysql\b[^\n]{0,60} -p(\S{3,60})"
    r"|\b(?:admin|root) ?/ ?(\w{4,30})|(?-i:(?:TOKEN|SECRET|KEY|PASS))=(\S{4,200})"
    r"|\b(?:use|with) (?-i:([a-z\d]{4,30})) (?:for|as) (?:all |most )?(?:of )?(?:my )?passwords\b"
    r"|\bsecurity check,? (?:is|was) (\w{3,30})"
)
# Words that follow "my password is" and tell of its state.
STATE = compiled(
    any_of(
        r"""not, no, never, n't, a, an, the, my, our, your, in, on, at, with, for, too, very, so, being, getting, about,
        it, this, that, what, i, we, you, which, and, but, also, only, over, more, less, now, still, wrong, invalid,
        incorrect, correct(?! \w+ \w+), right, fine, ok, okay, weak, strong, long, short, old, new, same, different,
        safe, secure, lost, gone, stolen, forgotten, reset, hidden, kept, written, due, out, empty, missing, case, hard,
        easy, expired, expiring, changed, saved, stored, managed, required, needed, rejected, accepted, locked, blocked,
        failing, working, compromised, leaked, revoked, rotated, generated, disabled, log, sign, access, get, use,
        something, nicht, falsch, abgelaufen, zu, incorrect[ae], pas, não, non, не, 什么, 错, 多少"""
    )
)
# A value that is given apart from its label: "It's X", "the new one is X", "I typed X", or alone between commas.
GIVEN_LATER = compiled(
    r"(?:\b(?:it's|its|(?:it|mine|one|number|code|master|which) (?:is|was)|it (?:should|might|must|used to) be"
    r"|(?:it|one) to|typed?|typing|entered|entering|tried|put in|chose|picked|went with|made it|gave|stays|remains"
    r"|of)|, is|, was|[,.?:])"
    r"(?: (?:now|just|still|always|probably))? [\"“'‘]?([^\s,\"”'’]{3,60}?)[\"”'’]?"
    r"(?=[.,!?]?$|[.,!?]\s| (?:i think|now|like|as|but|and|if|with|lol|though|again|every)\b)"
)
# "My first pet was Goldie, that's my security question."
IS_THE_LABEL = compiled(r", (?:that|which|it)(?:'s| is| was) (?:also )?(?:my|our|the) $")
CHANGED_TO = compiled(r"\b(?:changed|set|reset) it to (\S{3,60})")
PASSWORD = compiled(r"\b(?:pass ?(?:word|phrase|code)|security (?:question|answer))\b")
TELLS_NO_VALUE = compiled(
    r"n't\b|\b(?:changed|updated) (?:my|the|our) password\b(?! (?:to|from)\b)|"
    + any_of(
        r"""not, no, never, cannot, cant, without, forg[eo]t\w{0,4}, lost, reset\w{0,4}, expir\w{1,5}, wrong, incorrect,
        invalid, stopped, fail\w{0,3}, reject\w{0,3}, locked, rotat\w{1,4}, requir\w{1,4}, prefer, protected, saved,
        stored?, keeps?, ask\w{0,3}, need, want, how, where, why, change"""
    )
)
# Words that remark on a password, or say where it is kept.
DESCRIBES = compiled(
    r"\w{2,20}(?:ing|ed|ful|ous|ble|ly|less|ent)|\w{3,6}day|x+|thanks|cheers|sorry|help|sure|yes|done|good|great|bad"
    r"|odd|weird|broken|them|anyway|however|ugh|lol|hello|mine|course|years|up|work|times"
    r"|chrome|safari|firefox|edge|bitwarden|lastpass|keepass|dashlane"
)
# "My password is my surname" gives it away too.
HINT = compiled(r"(?:my|our) (?!\w{0,3}(?:problem|issue|main|only|biggest))")
CLAUSE_END = compiled(r"[.!?,;](?:\s|$)|[\n，。]| (?:and|but|so|und|y|et) |$")
SENTENCE_END = re.compile(r"[.!?](?:\s|$)|[\n。]|$")
LIST_LABEL = compiled(r"phrase|words$|seed|backup|answers|mnemonic|question|frage|助记词")
ASKS = compiled(
    r"[?？]|[:：]$|"
    + any_of(
        "please, enter, provide, confirm, give, tell, send, share, type, read, need, bitte, por favor, veuillez, 请"
    )
)
ASKS_FOR_PROOF = compiled(
    r"\b(?:security (?:question|check)|for (?:security|verification)|(?:verify|confirm) (?:your identity|it's you)"
    r"|to verify you\b|the code\b|last (?:four|4)|(?:get|let \w+) (?:in|into|through) the (?:gate|door|building))"
)
SENT_A_CODE = compiled(r"\b(?:sent|texted|e-?mailed)(?: you)? (?:an?|the|your) (?:[\w-]{1,12} ){0,2}code\b")
OFFERS_HELP = compiled(r"\b(?:reset|forgot|tried|try|chang|never|don't|do not|where|how|when|why)")
NAMED_IN_ANSWER = compiled(
    r"(?:\w{1,8},? )?(?:i (?:used?|tried|typed|put|chose)|my \w{3,12} is|\w{1,4} \w{2,6} it (?:as|to)) (\w{3,40})\W*$"
)
USES = compiled(
    r"(?:i|we)(?:'m|'re)? (?:\w{3,10} )?(?:used?|using|have|chose|picked|went|set|put|typed?)\b(?! (?:no|a|an|to)\b)"
)
PREAMBLE = compiled(
    r"(?:(?:sure|ok|okay|yes|yeah|yep|no|nope|thanks|thank you|um+|oh|well|of course|here you go|i think|i believe|"
    r"it's|it is|it was|its|that's|that is|that would be|should be|mine is|i use|i set it to|ja|sí"
    r"|oui)\b[\s,.:!]{0,3})*"
)

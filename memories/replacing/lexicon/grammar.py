"""English grammar words, and the phrases that tell when and how surely something holds."""

from memories.replacing.lexicon import either, words

# Applied in order, so that one thing is said in one way.
REWRITES = [
    (r"\bcan'?t\b|\bcannot\b", "can not"),
    (r"\bwon't\b", "will not"),
    (r"\b(do|does|did|is|are|was|were|have|has|would|should|could)n'?t\b", r"\1 not"),
    (r"\bi'?m\b", "i am"),
    (r"\b(i|we)'?ve\b", r"\1 have"),
    (r"'re\b", " are"),
    (r"'ll\b", " will"),
    (r"'d\b", " would"),
    (r"\b(it|that|he|she|there)'s\b", r"\1 is"),
    (r"^my (name|email|address|number)'s\b", r"my \1 is"),
    (r"\b(?:the )?(?:user|customer)'s\b|\b(?:our|their)\b", "my"),
    (r"\bthe user\b|^user\b|^the customer\b", "i"),
    (r"\b(have|has) got\b", r"\1"),
    (r"\bany (?:more|longer)\b", "anymore"),
    (r"\be-mail", "email"),
    (r"\bfav(?:orite|e)?\b", "favourite"),
    (r"\bcolor\b", "colour"),
    (r"\bvs code\b", "vscode"),
    (r"\b(full|part) time\b", r"\1-time"),
    (r"\b(12|24) ?h(?:our)?\b(?= (?:time|clock|format))", r"\1-hour"),
    (r"\b(dd|mm|yyyy)/(dd|mm)/(dd|yyyy)\b", r"\1-\2-\3"),
    (r"(?<=\d),(?=\d{3}\b)", ""),
    (r"\b(\d+)(?:st|nd|rd|th)\b", r"\1"),
    (r"\b(\d+)(mg|mcg|ml|kg|lbs|cm|km|gb|am|pm)\b", r"\1 \2"),
    (r"\b(\d+)k\b", r"\g<1>000"),
    (r"\bonce a\b", "1 times a"),
    (r"\btwice\b", "2 times"),
    (r"\b(?:can not (?:stand|bear)|(?:am|is) sick of|(?:have |has )?gone off)\b", "hate"),
    (r"\b(?:a )?(?:big |huge )?fan of\b", "into"),
    (r"\b(?:an? )?([\w-]{1,30}) allergy\b", r"allergy to \1"),
    (r"\b(?:have|has) (?:an )?allergy to\b", "am allergic to"),
    (r"\bmy (\w+) and i (?:have )?(?:broke|broken|split) up\b", r"i no longer have a \1"),
    (r"\b(?:broke|broken|split) up with my\b", "no longer have a"),
    (r" (?:has )?changed[,.:;] it is(?: now)?\b", " is now"),
    (r"\b(\w+)-(free|intolerant)\b", r"\1 \2"),
    (r"\b(?:was|been|got) taken off\b", "stopped"),
    (r"^(?:please )?(?:update|change) my\b", "i changed my"),
    (r"\bunsubscribed from\b", "no longer subscribe to"),
    (r"\bwould rather be (?=contacted|called|reached)", "prefer to be "),
    (r"^(\w+) is the best way to (?:reach|contact) me\b", r"contact me by \1"),
    (r"\bthe best way to (?:reach|contact) me is(?: by| via| on)?\b", "contact me by"),
    (r"\b(?:am|is) no longer (?:with|at)\b", "left"),
    (r"\b(?:moved|migrated|switched) (?:off(?: of)?|away from)\b", "ditched"),
    (r"^(?:no need to|you do not (?:need|have) to)\b", "do not"),
    (r"\bnon-?smoker\b", "not a smoker"),
    (r"\bpassed away\b|\bwas put (?:down|to sleep)\b", "died"),
    (r"\b(?:gave|given) up(?: on)?\b|\bcut out\b", "quit"),
    (r"\b(?:got rid of|gave away|given away|traded in|rehomed)\b", "sold"),
    (r"\b(?:came|come) off\b|\b(?:am|is) off\b", "stopped"),
    (r"\b(?:(?:was|got|been|were) )?(?:laid off|fired|let go|made redundant|resigned) (?:from|by|at)\b", "quit"),
    (r"^(?:i )?(?:had|got) (?:it|the \w+|my \w+) wrong(?: last time| earlier| before)?,", "correction,"),
    (r"^typo (?:earlier|before|above),", "typo,"),
    (r"\b(?:finished|completed) (?:migrating|moving|switching) (?=to|from)", "switched "),
    (r"\bmoved out of\b", "no longer live in"),
    (r"\b(moved|switched|changed|gone|went) (?:back|over|house|up|down)\b", r"\1"),
]

# Words that add nothing to a value.
FILLERS = words(
    "a an the my your his her some any of to in on at for by with as from about is are am be do does it that this me "
    "us i we please really very just only still currently always usually all much so too both now anymore again also "
    "definitely absolutely totally quite completely altogether entirely own called named instead new current per dose "
    "dosage"
)
OPENERS = either(
    "actually sorry oh oops ok okay well so and but yes yeah hi hey hello btw fyi by_the_way please note_that "
    "remember_that remember just_so_you_know for_the_record update quick_update good_news big_news correction typo "
    "just_kidding wait no_wait sadly unfortunately honestly also plus now these_days nowadays from_now_on "
    "going_forward in_future in_the_future turns_out it_turns_out scratch_that on_second_thought heads_up anyway "
    "can_you could_you"
)
ADVERBS = either(
    "also really just only always usually still now currently actually recently finally already officially definitely "
    "absolutely totally mostly mainly generally normally since all both strictly happily even much"
)
CHANGE = either(
    "now anymore no_longer these_days nowadays from_now_on going_forward instead actually correction typo kidding "
    "meant new switched changed upgraded downgraded promoted became turned again scratch_that turns_out update"
)
ADDITION = either(
    "also too as_well another second other additional extra on_the_side in_addition plus more part-time sometimes "
    "occasionally"
)
# A clause with one of these tells of no present fact.
UNREAL = either(
    "if unless might maybe perhaps probably wish hope hoping suppose pretend imagine someday almost nearly "
    "thinking_of thinking_about considering planning plan_to plans_to about_to going_to soon tomorrow next dream "
    "dreamt dreamed said says thinks thought"
)
PASSING = either(
    "today tonight this_week this_weekend this_month this_morning this_evening this_summer this_winter this_time "
    "this_once this_one for_now for_the_moment temporarily temporary until till while during on_holiday on_vacation "
    "visiting trip just_for"
)
LONG_AGO = either(
    "as_a_child as_a_kid as_a_teenager as_a_student when_i_was growing_up back_then years_ago originally at_the_time "
    "once briefly previously formerly"
)
PREPOSITIONS = either(
    "with without as at in on for since because near by from to when during after before but where which who so and "
    "or via"
)
MODALS = words("will would can could should may might must shall")
BE = words("am is are be been")
# Verbs that a fact or an instruction opens with when it has no subject.
VERBS = words(
    "live work have own use drive ride rent take eat drink smoke like love hate enjoy dislike prefer speak play study "
    "teach go run pay bank wear weigh earn make need want reply answer respond write talk call contact reach send "
    "keep give show include add address refer report manage commute travel get wake subscribe attend follow support "
    "format email text phone ship deliver bill stop switch reside avoid start train walk cycle sleep adore detest "
    "stay put explain message cook volunteer learn host"
)
ENDINGS = words(
    "quit stopped stop left sold cancelled canceled dropped ditched ended closed deleted uninstalled outgrew outgrown"
)
SWITCHES = words(
    "switched switch changed moved migrated upgraded downgraded relocated transferred swapped replaced updated "
    "increased reduced raised lowered upped doubled grew grown rose went gone"
)
# Past forms that do not end in -ed.
PAST = words(
    "was were had did made took ate drank drove rode wore spoke met saw found won lost ran began taught felt gave "
    "came bought got became"
)
LIKES = words("like love enjoy adore")
DISLIKES = words("hate dislike detest loathe")

SAME_WORDS = {
    "child": "kid",
    "children": "kid",
    "puppy": "dog",
    "kitten": "cat",
    "people": "person",
    "employee": "person",
    "staff": "person",
    "has": "have",
    "does": "do",
    "goes": "go",
    "smoker": "smoke",
    "cigarette": "smoke",
    "mom": "mother",
    "mum": "mother",
    "dad": "father",
    "reply": "answer",
    "response": "answer",
    "respond": "answer",
}

"""Words of denial, change and number, in English and other common languages."""

from memories.replacing.lexicon import either, words

NEGATIONS = words(
    "not no never none neither nor without cannot nicht kein keine keinen keinem keiner nie niemals ohne ne pas jamais "
    "aucun aucune sans nunca ningun ninguna sin tampoco nao nenhum nenhuma sem non mai senza niet geen nooit zonder "
    "ikke ingen aldri aldrig inte ej ei nem nu degil yok tidak bukan khong не нет ни никогда без ні δεν لا ليس لم לא "
    "नहीं"
)
# For scripts that do not set words apart, or that join the denial to its verb.
NEGATION_MARKS = "不|没|沒|無|无|ない|ません|않|없|아니|안 |ไม่"

CHANGES = either(
    "now nowadays anymore any_more longer instead actually correction typo meant kidding changed switched moved "
    "relocated quit stopped left sold cancelled canceled died passed_away used_to new upgraded downgraded gave_up "
    "these_days promoted became turned divorced retired resigned replaced updated increased reduced raised lowered "
    "jetzt nun inzwischen mittlerweile umgezogen gezogen gewechselt geandert aufgehort gekundigt verkauft neue neuen "
    "neuer neues ab_sofort eigentlich stattdessen maintenant desormais dorenavant demenage arrete quitte vendu "
    "nouveau nouvelle nouvel en_fait ahora mude mudado mudamos mudo cambie cambiado cambio deje dejo vendi nuevo "
    "nueva en_realidad agora mudei mudou parei deixei novo nova adesso ora trasferito trasferita cambiato smesso "
    "nuovo nuova verhuisd gestopt voortaan nieuwe flyttet flyttat flyttade sluttet slutat numera teraz nyt artik simdi "
    "sekarang pindah теперь сейчас переехал переехала бросил бросила новый новая тепер الآن अब"
)
CHANGE_MARKS = "现在|現在|搬|换|換|改|已经|今は|引っ越|変わ|変え|やめ|辞め|이제|지금|이사|바꿨|그만"

_COUNTING = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen twenty"
)
_TENS = "thirty forty fifty sixty seventy eighty ninety"
NUMBERS = {word: number for number, word in enumerate(_COUNTING.split(), 1)}
NUMBERS |= {word: 10 * number for number, word in enumerate(_TENS.split(), 3)}
OTHER_NUMBERS = words(
    "hundred thousand million half zwei drei vier funf sechs sieben acht neun zehn deux trois quatre cinq sept huit "
    "dix dos tres cuatro cinco seis siete ocho nueve diez dois duas quatro tre quattro cinque twee drie vijf два две "
    "три четыре пять"
)
NUMBER_MARKS = "[一二两兩三四五六七八九十百千]"

# Each entry is two sides, and a word of one side is the opposite of any word of the other.
OPPOSITES = [
    (words(one), words(other))
    for one, other in (
        (
            "love like enjoy adore prefer liebe liebt mag aime encanta gusta amo adoro люблю",
            "hate dislike detest loathe avoid hasse hasst deteste odio odia odeio ненавижу",
        ),
        ("always often immer toujours siempre sempre", "rarely seldom selten rarement"),
        ("yes true ja oui", "false nein"),
        ("on enable enabled allow allowed accept", "off disable disabled forbid forbidden refuse"),
        ("start started joined bought open opened", "stop stopped quit left sold close closed cancelled"),
        ("more most high higher above over maximum", "less least fewer low lower below under minimum"),
        ("before early earlier morning day", "after late later evening night"),
        ("big large tall long older oldest", "small short younger youngest"),
        ("good easy best", "bad hard difficult worst"),
        ("hot warm", "cold iced"),
        ("left", "right"),
        ("alive", "dead died"),
        ("married verheiratet marie casado casada", "single divorced ledig geschieden celibataire soltero soltera"),
    )
]

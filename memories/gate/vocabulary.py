"""The word classes by which a memory's text is compared with its quote. All are in lower case, without accents."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


ENGLISH = _words(
    "the i my is are has have had his her their they he she it with and of to at for from that this user you we our be "
    "does not on by likes lives works prefers"
)
# Frequent in other languages in the Latin script, and not in English.
NOT_ENGLISH = _words(
    "ich bin ist und der das ein eine mein meine mir nicht habe als auf mit wir el los las una soy tengo mi es en de y "
    "que vivo por para con estoy je j suis et le les la un une des est mon ma pas ai eu sou tenho meu minha nao uma em "
    "com moro sono ho il di che mio mia ik ben een het mijn van heb jag ar och jestem mam nie w na saya"
)
# Words that say nothing of their own: grammar, and the frame that a model puts around a fact.
FILLER = _words(
    "a an the this that these those it its they them their theirs he she him his her hers i me my mine we us our you "
    "your am is are was were be been being do does did has have had having will would can could should may might must "
    "and or but so if as because when where what which who whom whose how than then of in on at to for from with by "
    "about into out up over also just very really still now currently always usually often recently already all any "
    "some both own owns s t d ll m re ve there themselves himself herself one each every per since after before during "
    "user users speaker customer person assistant named called name says said mentioned stated "
    "der die das den dem ein eine einen einer ist sind hat haben und als im von mit fur auf zu sein seine ihre ich bin "
    "habe mein meine benutzer benutzerin nutzer nutzerin el la los las un una es esta tiene y de del en con su sus al "
    "soy tengo mi usuario usuaria le les une des du est et son sa ses l j je ai suis utilisateur utilisatrice o os um "
    "uma e tem em da na il di ha utente de het een heeft gebruiker пользователь пользователя у в на и я меня есть "
    "用 户 戶 我 他 她 的 是 了 在 有 一 名 个 私 は が を に の で す ま し て い る ユ ー ザ 사 용 자 "
    "는 은 이 가 다 니 입"
)
# How a model says what kind of fact it is. One that the quote lacks counts for less than another missing word.
FRAMES = _words(
    "live lives living based resides home work works working job employed use uses using like likes love loves enjoy "
    "enjoys prefer prefers preferred preference favorite favourite want wants wanted need needs plan plans planning "
    "takes goes went attended visited got years year old age aged number address company team answers replies "
    "responses receive given contacted addressed follows diet speaks suffers interested fan keeps plays only new pet "
    "located language asked requested requires considers feels finds believes values started made type time drives"
)
# Words that may stand for one another.
KINDRED = [
    _words(group)
    for group in (
        "live lives living moved move based resides relocated home",
        "work works job employed employer joined hired",
        "like likes love loves enjoy enjoys adore fan favorite favourite prefer prefers into passionate",
        "dislike dislikes hate hates detest loathe stand",
        "kid kids child children son sons daughter daughters parent boy girl twins",
        "mum mom mother mama",
        "dad father papa",
        "wife husband spouse married partner hubby wedding",
        "dog dogs puppy pup pet labrador beagle",
        "cat cats kitten pet",
        "allergy allergic allergies anaphylaxis",
        "reply replies answer answers respond responses",
        "short brief concise",
        "phone mobile cell call calls telephone",
        "email mail",
        "buy bought purchased got",
        "quit stopped gave left former",
        "car vehicle drive drives",
        "study studies student studying",
        "teach teaches taught teacher",
        "run ran runs runner",
        "doctor physician gp",
        "flat apartment",
        "drink drinks alcohol teetotal",
        "vegetarian veggie meat",
        "coeliac celiac",
    )
]
LIKING = _words("like likes love loves enjoy enjoys adore adores")
LOATHING = _words("dislike dislikes hate hates detest detests loathe loathes")
NEGATIONS = _words(
    "not no never neither nor none nope nicht kein keine keinen nie nein nunca pas jamais nao non niet geen не нет "
    "никогда 不 没 沒"
)
# Words by which a text says "not" or "no longer" of the words beside them.
PUTS_AN_END = LOATHING | _words(
    "avoid avoids without free quit stopped left former formerly previously used unable lack lacks "
    "nonsmoker ohne sin sans "
    "sem senza без"
)
# With those that imply a "not", as "vegan" does of meat.
DENIALS = PUTS_AN_END | _words(
    "gave ex only instead rather zero allergic allergy intolerant vegetarian vegan teetotal sober deaf blind single "
    "sold cancelled canceled stop skip childless prefer prefers"
)
# A negation reaches no further than one of these.
ENDS_A_NEGATION = _words("my our his her their since when after until while who that i")
YES = _words("yes yeah yep yup sure correct right indeed ja si oui sim да")
RELATIONS = _words(
    "sister brother mother mum mom father dad son daughter wife husband partner friend boss manager colleague coworker "
    "neighbour neighbor cousin aunt uncle grandma grandmother grandpa grandfather girlfriend boyfriend roommate niece "
    "nephew client landlord kid child"
)
DEPENDANTS = _words("children married parent sibling family dog cat pet puppy kitten baby")
NUMBERS = {
    word: str(value)
    for words in (
        "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen "
        "seventeen eighteen nineteen twenty",
        "null eins zwei drei vier funf sechs sieben acht neun zehn",
        "cero uno dos tres cuatro cinco seis siete ocho nueve diez",
        "zero un deux trois quatre cinq six sept huit neuf dix",
        "零 一 二 三 四 五 六 七 八 九 十",
    )
    for value, word in enumerate(words.split())
    if value > 1
} | {"twice": "2", "twins": "2", "couple": "2", "两": "2", "dozen": "12", "decade": "10", "hundred": "100"}
TENS = {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "seventy": 70, "eighty": 80, "ninety": 90}
UNITS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "seven": 7, "eight": 8, "nine": 9}
CALENDAR = _words(
    "january february march april may june july august september october november december jan feb mar apr jun jul aug "
    "sep oct nov dec monday tuesday wednesday thursday friday saturday sunday week weekend month around early late "
    "januar februar marz mai juni juli oktober dezember enero febrero marzo abril mayo junio julio agosto septiembre "
    "octubre noviembre diciembre janvier fevrier mars avril juin juillet aout septembre octobre novembre "
    "decembre 年 月 日"
)
LANGUAGES = _words("english german spanish french portuguese italian dutch polish swedish turkish")

"""Words that say too little to be followed by themselves. All are in folded case."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Grammar. A change of these proposes nothing, and they do not count as a value's neighbours.
FUNCTION_WORDS = _words("""
    a an the and or but nor so if then than because while though although of in on at to for from with by about as into
    onto over under near per via up out off is are was were be been being am do does did has have had having i me my
    mine we us our ours you your yours he him his she her hers it its they them their theirs this that these those
    what which who whom whose when where why how s t d ll m re ve would could should can shall might must some any
    there here also too just very really quite still now actually currently please well oh ok okay thanks mr mrs ms dr
    der die das dem den des ein eine einen einem einer eines und oder aber ich du er sie es wir ihr mein meine ist sind
    bin im zu zum zur mit von vom für auf aus bei nach
    le la les l un une de au aux et ou mais je j tu il elle nous vous ils elles mon ma mes est suis sont à en dans pour
    avec sur qu que qui ce cette
    el los las una unos unas y o pero yo mi su soy del al con por para os um uma e em na da com eu meu minha é
    lo gli di che è sono het een van ik och att jag og jeg ja
    и а но или в во на с со к у о из по для я ты он она мы вы они мой моя это
    و في من على إلى عن أنا هو هي של את על עם אני है हैं में का की के और मैं
    的 了 是 在 我 你 您 他 她 它 们 們 与 與 也 就 吗 嗎 呢 吧 啊 这 這 很 个 個 私 僕
    은 는 이 가 을 를 에 에서 에게 으로 로 와 과 의 도 까지 부터 입니다 이에요 예요 저 나
""")

# Words that turn up in any conversation. They are followed only where their neighbours agree.
COMMON_WORDS = _words("""
    yes no not never none always often sometimes true false null all both each every many much more most less few only
    don't doesn't didn't can't cannot won't isn't aren't wasn't haven't without nicht kein keine pas non
    first second third last next previous other same new old good bad best better great fine big small large little
    long short high low early late left right before after today tomorrow yesterday morning evening night
    open closed done ready free full half wrong correct
    red blue green yellow black white grey gray brown
    like likes liked love loves loved hate hates prefer prefers want wants need needs know think say said tell told
    go goes going went come came get gets got give make made take took use uses used see look find help try keep let
    live lives lived living work works worked working move moved buy bought sell sold book booked call called send sent
    time day days week weeks month months year years hour hours minute minutes thing things way people person name home
    number place hello hi hey sure sorry thank
""")

# Names that are ordinary words too. With a capital, in the middle of a sentence, they are names.
ALSO_NAMES = _words("""
    may march august will mark bill pat sue rob bob jack max ray rose grace hope joy dawn frank grant chase drew
    nice bath reading split turkey china apple amazon target slack zoom teams word excel swift rust ruby polish
""")

CONNECTORS = _words("and or und oder et ou y и 和 与 と")

NUMBER_WORDS = [
    *("zero", "one", "two", "three", "four", "five", "six"),
    *("seven", "eight", "nine", "ten", "eleven", "twelve"),
]

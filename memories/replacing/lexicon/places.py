"""Well-known places and what they lie in. An unlisted place is still read as one, with less certainty."""

from memories.replacing.lexicon import words

_INSIDE = {
    "earth": "europe asia africa north_america south_america oceania",
    "europe": (
        "scandinavia finland iceland uk ireland france germany spain portugal italy netherlands belgium switzerland "
        "austria poland czechia slovakia hungary romania bulgaria greece croatia serbia slovenia estonia latvia "
        "lithuania ukraine russia turkey malta cyprus luxembourg sarajevo skopje tirana podgorica chisinau minsk"
    ),
    "scandinavia": "norway sweden denmark",
    "asia": (
        "china japan korea india pakistan bangladesh thailand vietnam indonesia malaysia philippines taiwan israel "
        "uae qatar saudi_arabia iran nepal sri_lanka singapore tbilisi yerevan baku almaty tashkent amman beirut "
        "muscat"
    ),
    "africa": (
        "egypt morocco tunisia nigeria ghana kenya ethiopia south_africa senegal uganda tanzania rwanda harare lusaka "
        "windhoek maputo abidjan algiers luanda gaborone"
    ),
    "north_america": "usa canada mexico costa_rica",
    "south_america": "brazil argentina chile peru colombia uruguay ecuador la_paz caracas asuncion",
    "oceania": "australia new_zealand",
    "norway": (
        "oslo bergen trondheim stavanger tromso drammen kristiansand bodo alesund fredrikstad haugesund lillehammer "
        "narvik hamar sandnes tonsberg molde skien arendal"
    ),
    "sweden": (
        "stockholm gothenburg malmo uppsala lund linkoping orebro umea helsingborg vasteras norrkoping jonkoping "
        "kiruna lulea gavle visby"
    ),
    "denmark": "copenhagen aarhus odense aalborg esbjerg roskilde kolding randers vejle",
    "finland": "helsinki tampere turku espoo oulu vantaa jyvaskyla lahti kuopio rovaniemi vaasa",
    "iceland": "reykjavik akureyri",
    "uk": "england scotland wales northern_ireland",
    "england": (
        "london manchester birmingham leeds liverpool bristol sheffield newcastle nottingham leicester oxford "
        "cambridge brighton york bath southampton norwich exeter coventry plymouth hull derby portsmouth bournemouth "
        "durham lancaster canterbury bradford ipswich milton_keynes sunderland wolverhampton stoke preston blackpool "
        "carlisle chester gloucester cheltenham swindon luton watford northampton peterborough colchester chelmsford "
        "lincoln worcester winchester salisbury truro harrogate huddersfield wakefield doncaster bolton wigan "
        "stockport middlesbrough guildford hastings margate dover shrewsbury hereford warwick kendal whitby "
        "scarborough st_albans"
    ),
    "scotland": "glasgow edinburgh aberdeen dundee inverness stirling paisley st_andrews",
    "wales": "cardiff swansea newport bangor aberystwyth wrexham",
    "northern_ireland": "belfast derry",
    "ireland": "dublin cork galway limerick waterford kilkenny sligo",
    "france": (
        "paris lyon marseille toulouse nice nantes bordeaux lille strasbourg montpellier rennes grenoble cannes dijon "
        "avignon reims rouen toulon angers annecy nimes metz brest limoges perpignan caen biarritz le_havre"
    ),
    "germany": (
        "berlin hamburg bavaria cologne frankfurt stuttgart dusseldorf leipzig dresden bremen hanover bonn homburg "
        "heidelberg freiburg munster essen dortmund kiel mainz aachen karlsruhe mannheim augsburg wiesbaden lubeck "
        "erfurt rostock kassel potsdam jena ulm regensburg wurzburg bielefeld bochum magdeburg gottingen tubingen "
        "darmstadt"
    ),
    "bavaria": "munich nuremberg",
    "spain": (
        "madrid catalonia valencia seville bilbao malaga granada zaragoza alicante palma cordoba san_sebastian murcia "
        "vigo gijon oviedo pamplona santander salamanca cadiz toledo valladolid"
    ),
    "catalonia": "barcelona girona",
    "portugal": "lisbon porto faro braga coimbra sintra aveiro evora funchal setubal cascais guimaraes viseu",
    "italy": (
        "rome milan turin naples florence bologna venice palermo genoa verona bari catania pisa trieste padua parma "
        "modena siena perugia bergamo brescia cagliari lecce trento"
    ),
    "netherlands": (
        "amsterdam rotterdam utrecht the_hague eindhoven groningen leiden haarlem delft maastricht nijmegen tilburg "
        "breda arnhem zwolle"
    ),
    "belgium": "brussels antwerp ghent bruges leuven liege namur mechelen",
    "switzerland": "zurich geneva basel bern lausanne lucerne lugano winterthur zug",
    "austria": "vienna graz salzburg linz innsbruck klagenfurt",
    "poland": "warsaw krakow gdansk wroclaw poznan lodz katowice lublin szczecin gdynia torun",
    "czechia": "prague brno ostrava plzen olomouc",
    "slovakia": "bratislava kosice",
    "hungary": "budapest debrecen szeged pecs",
    "romania": "bucharest cluj timisoara iasi brasov sibiu",
    "bulgaria": "sofia plovdiv varna",
    "greece": "athens thessaloniki patras heraklion",
    "croatia": "zagreb split rijeka dubrovnik zadar",
    "serbia": "belgrade novi_sad",
    "slovenia": "ljubljana maribor",
    "estonia": "tallinn tartu narva parnu viljandi",
    "latvia": "riga daugavpils liepaja",
    "lithuania": "vilnius kaunas klaipeda",
    "ukraine": "kyiv lviv odesa kharkiv dnipro",
    "russia": "moscow kazan novosibirsk yekaterinburg st_petersburg",
    "turkey": "istanbul ankara izmir antalya bursa",
    "china": (
        "beijing shanghai shenzhen guangzhou chengdu hong_kong hangzhou wuhan nanjing chongqing suzhou tianjin xiamen"
    ),
    "japan": "tokyo osaka kyoto yokohama sapporo fukuoka nagoya kobe sendai hiroshima",
    "korea": "seoul busan incheon daegu",
    "india": (
        "delhi mumbai bangalore chennai hyderabad pune kolkata ahmedabad jaipur kochi lucknow indore nagpur "
        "chandigarh surat bhopal coimbatore mysore noida gurgaon"
    ),
    "pakistan": "karachi lahore islamabad",
    "bangladesh": "dhaka",
    "thailand": "bangkok chiang_mai phuket",
    "vietnam": "hanoi ho_chi_minh_city da_nang",
    "indonesia": "jakarta bali bandung surabaya",
    "malaysia": "kuala_lumpur penang ipoh",
    "philippines": "manila cebu davao",
    "taiwan": "taipei kaohsiung taichung",
    "israel": "tel_aviv haifa jerusalem",
    "uae": "dubai abu_dhabi sharjah",
    "qatar": "doha",
    "saudi_arabia": "riyadh jeddah",
    "egypt": "cairo alexandria",
    "morocco": "casablanca marrakesh rabat tangier",
    "tunisia": "tunis",
    "nigeria": "lagos abuja ibadan kano enugu",
    "ghana": "accra kumasi",
    "kenya": "nairobi mombasa kisumu",
    "south_africa": "cape_town johannesburg durban pretoria",
    "usa": (
        "california texas florida new_york washington oregon colorado illinois massachusetts ohio michigan arizona "
        "nevada utah pennsylvania tennessee north_carolina minnesota georgia missouri louisiana maryland virginia "
        "wisconsin new_jersey vermont maine hawaii alaska idaho montana indiana albuquerque santa_fe omaha louisville "
        "oklahoma_city tulsa des_moines providence charleston buffalo rochester albany hartford savannah wichita "
        "fargo duluth knoxville"
    ),
    "california": "bay_area los_angeles san_diego sacramento fresno long_beach santa_barbara",
    "bay_area": "san_francisco oakland san_jose berkeley palo_alto",
    "texas": "austin dallas houston san_antonio el_paso fort_worth",
    "florida": "miami orlando tampa jacksonville",
    "washington": "seattle spokane tacoma",
    "oregon": "portland eugene",
    "colorado": "denver boulder",
    "illinois": "chicago",
    "massachusetts": "boston",
    "ohio": "columbus cleveland cincinnati dayton",
    "michigan": "detroit ann_arbor",
    "arizona": "phoenix tucson",
    "nevada": "las_vegas reno",
    "utah": "salt_lake_city",
    "pennsylvania": "philadelphia pittsburgh",
    "tennessee": "nashville memphis",
    "north_carolina": "charlotte raleigh asheville",
    "minnesota": "minneapolis",
    "georgia": "atlanta",
    "louisiana": "new_orleans",
    "maryland": "baltimore",
    "wisconsin": "madison milwaukee",
    "canada": "ontario quebec british_columbia alberta halifax winnipeg saskatoon regina moncton",
    "ontario": "toronto ottawa hamilton waterloo kingston guelph mississauga",
    "quebec": "montreal",
    "british_columbia": "vancouver kelowna",
    "alberta": "calgary edmonton",
    "mexico": "mexico_city guadalajara monterrey puebla oaxaca merida tijuana cancun",
    "brazil": "sao_paulo rio_de_janeiro brasilia salvador recife curitiba fortaleza belo_horizonte porto_alegre",
    "argentina": "buenos_aires rosario mendoza",
    "chile": "santiago valparaiso",
    "peru": "lima cusco arequipa",
    "colombia": "bogota medellin cali cartagena",
    "australia": (
        "sydney melbourne brisbane perth adelaide canberra hobart darwin cairns geelong wollongong townsville "
        "gold_coast"
    ),
    "new_zealand": "auckland wellington christchurch dunedin queenstown tauranga",
    "new_york": "brooklyn manhattan queens the_bronx harlem",
    "london": "camden hackney islington brixton shoreditch greenwich peckham",
    "berlin": "kreuzberg neukolln mitte friedrichshain",
    "paris": "montmartre belleville",
    "tokyo": "shibuya shinjuku",
    "oslo": "grunerlokka frogner",
    "idaho": "boise",
    "missouri": "kansas_city st_louis",
    "indiana": "indianapolis",
    "virginia": "richmond",
    "hawaii": "honolulu",
    "alaska": "anchorage",
    "vermont": "burlington",
    "sri_lanka": "colombo",
    "nepal": "kathmandu",
    "iran": "tehran",
    "uganda": "kampala",
    "rwanda": "kigali",
    "senegal": "dakar",
    "ethiopia": "addis_ababa",
    "malta": "valletta",
    "cyprus": "nicosia limassol",
}
_OTHER_NAMES = {
    "usa": "us the_us the_usa the_states america united_states the_united_states",
    "uk": "the_uk britain great_britain united_kingdom the_united_kingdom",
    "new_york": "ny nyc new_york_city",
    "san_francisco": "sf",
    "los_angeles": "la",
    "bay_area": "the_bay_area",
    "netherlands": "the_netherlands holland",
    "philippines": "the_philippines",
    "korea": "south_korea",
    "bangalore": "bengaluru",
    "mumbai": "bombay",
    "delhi": "new_delhi",
    "munich": "munchen",
    "cologne": "koln",
    "lisbon": "lisboa",
    "vienna": "wien",
    "rome": "roma",
    "kyiv": "kiev",
}

_PARENT = {place: area.replace("_", " ") for area, inside in _INSIDE.items() for place in words(inside)}

# The usual name of each place, by any of its names.
PLACES = {place: place for place in _PARENT}
PLACES |= {name: place.replace("_", " ") for place, names in _OTHER_NAMES.items() for name in words(names)}


def lies_in(place: str, area: str) -> bool:
    """Return whether `place` is `area` or a part of it."""
    return place == area or (place in _PARENT and lies_in(_PARENT[place], area))

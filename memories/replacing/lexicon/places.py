"""Well-known places and what they lie in. An unlisted place is still read as one, with less certainty."""

from memories.replacing.lexicon import words

_INSIDE = {
    "earth": "europe asia africa north_america south_america oceania",
    "europe": (
        "scandinavia finland iceland uk ireland france germany spain portugal italy netherlands belgium switzerland "
        "austria poland czechia slovakia hungary romania bulgaria greece croatia serbia slovenia estonia latvia "
        "lithuania ukraine russia turkey malta cyprus luxembourg"
    ),
    "scandinavia": "norway sweden denmark",
    "asia": (
        "china japan korea india pakistan bangladesh thailand vietnam indonesia malaysia philippines taiwan israel "
        "uae qatar saudi_arabia iran nepal sri_lanka singapore"
    ),
    "africa": "egypt morocco tunisia nigeria ghana kenya ethiopia south_africa senegal uganda tanzania rwanda",
    "north_america": "usa canada mexico costa_rica",
    "south_america": "brazil argentina chile peru colombia uruguay ecuador",
    "oceania": "australia new_zealand",
    "norway": "oslo bergen trondheim stavanger tromso drammen kristiansand bodo",
    "sweden": "stockholm gothenburg malmo uppsala lund",
    "denmark": "copenhagen aarhus odense",
    "finland": "helsinki tampere turku espoo",
    "iceland": "reykjavik",
    "uk": "england scotland wales northern_ireland",
    "england": (
        "london manchester birmingham leeds liverpool bristol sheffield newcastle nottingham leicester oxford "
        "cambridge brighton york bath southampton norwich exeter coventry plymouth hull derby portsmouth bournemouth "
        "durham lancaster canterbury bradford ipswich milton_keynes"
    ),
    "scotland": "glasgow edinburgh aberdeen dundee inverness",
    "wales": "cardiff swansea",
    "northern_ireland": "belfast",
    "ireland": "dublin cork galway limerick",
    "france": (
        "paris lyon marseille toulouse nice nantes bordeaux lille strasbourg montpellier rennes grenoble cannes dijon "
        "avignon"
    ),
    "germany": (
        "berlin hamburg bavaria cologne frankfurt stuttgart dusseldorf leipzig dresden bremen hanover bonn homburg "
        "heidelberg freiburg munster essen dortmund kiel mainz aachen karlsruhe"
    ),
    "bavaria": "munich nuremberg",
    "spain": "madrid catalonia valencia seville bilbao malaga granada zaragoza alicante palma cordoba san_sebastian",
    "catalonia": "barcelona girona",
    "portugal": "lisbon porto faro braga coimbra sintra",
    "italy": "rome milan turin naples florence bologna venice palermo genoa verona bari catania pisa trieste padua",
    "netherlands": "amsterdam rotterdam utrecht the_hague eindhoven groningen leiden haarlem delft maastricht",
    "belgium": "brussels antwerp ghent bruges leuven",
    "switzerland": "zurich geneva basel bern lausanne",
    "austria": "vienna graz salzburg linz innsbruck",
    "poland": "warsaw krakow gdansk wroclaw poznan lodz katowice",
    "czechia": "prague brno",
    "slovakia": "bratislava",
    "hungary": "budapest",
    "romania": "bucharest cluj",
    "bulgaria": "sofia",
    "greece": "athens thessaloniki",
    "croatia": "zagreb split",
    "serbia": "belgrade",
    "slovenia": "ljubljana",
    "estonia": "tallinn tartu",
    "latvia": "riga",
    "lithuania": "vilnius",
    "ukraine": "kyiv lviv",
    "russia": "moscow",
    "turkey": "istanbul ankara izmir",
    "china": "beijing shanghai shenzhen guangzhou chengdu hong_kong",
    "japan": "tokyo osaka kyoto yokohama sapporo fukuoka",
    "korea": "seoul busan",
    "india": "delhi mumbai bangalore chennai hyderabad pune kolkata ahmedabad jaipur",
    "pakistan": "karachi lahore islamabad",
    "bangladesh": "dhaka",
    "thailand": "bangkok chiang_mai",
    "vietnam": "hanoi ho_chi_minh_city",
    "indonesia": "jakarta bali",
    "malaysia": "kuala_lumpur",
    "philippines": "manila",
    "taiwan": "taipei",
    "israel": "tel_aviv haifa",
    "uae": "dubai abu_dhabi",
    "qatar": "doha",
    "saudi_arabia": "riyadh",
    "egypt": "cairo",
    "morocco": "casablanca marrakesh rabat",
    "tunisia": "tunis",
    "nigeria": "lagos abuja",
    "ghana": "accra",
    "kenya": "nairobi mombasa",
    "south_africa": "cape_town johannesburg durban pretoria",
    "usa": (
        "california texas florida new_york washington oregon colorado illinois massachusetts ohio michigan arizona "
        "nevada utah pennsylvania tennessee north_carolina minnesota georgia missouri louisiana maryland virginia "
        "wisconsin new_jersey vermont maine hawaii alaska idaho montana indiana albuquerque santa_fe omaha louisville "
        "oklahoma_city tulsa des_moines providence charleston"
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
    "canada": "ontario quebec british_columbia alberta halifax winnipeg saskatoon",
    "ontario": "toronto ottawa",
    "quebec": "montreal",
    "british_columbia": "vancouver",
    "alberta": "calgary edmonton",
    "mexico": "mexico_city guadalajara monterrey",
    "brazil": "sao_paulo rio_de_janeiro",
    "argentina": "buenos_aires",
    "chile": "santiago",
    "peru": "lima",
    "colombia": "bogota medellin",
    "australia": "sydney melbourne brisbane perth adelaide canberra hobart darwin",
    "new_zealand": "auckland wellington christchurch",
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

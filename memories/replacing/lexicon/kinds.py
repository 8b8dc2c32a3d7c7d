"""Kinds of things, so that a switch to one thing can end the use of another of its kind."""

# Choices that shut each other out. A slash joins the names of one choice.
CHOICES = {
    "units": "metric/kilometre/kilometer/km/kg/kilogram/gram imperial/mile/pound/lb/ounce",
    "temperature": "celsius/centigrade fahrenheit",
    "clock": "12-hour 24-hour",
    "dates": "dd-mm-yyyy mm-dd-yyyy yyyy-mm-dd/iso",
    "spelling": "british american",
    "tone": "formal/formally informal/informally/casual/casually",
    "length": "short/brief/concise/briefly/shorter/terse long/detailed/thorough/longer/verbose",
    "layout": "bullet/bulleted prose/paragraph",
    "indent": "tab space",
    "theme": "dark light",
    "seat": "window aisle",
    "billing": "monthly annual/annually/yearly quarterly weekly daily",
    "currency": "euro/eur dollar/usd gbp/sterling chf yen",
    "time of day": "morning afternoon evening night day",
    "workplace": "remote/remotely/home office/onsite/on-site hybrid",
    "hours": "full-time part-time",
    "hand": "left-handed right-handed",
}

# Things of which most people use one at a time.
MOSTLY_ONE = {
    "phone": "iphone pixel galaxy/samsung oneplus xiaomi huawei nokia motorola fairphone android",
    "car": (
        "toyota/corolla/prius/yaris/camry/rav4 honda/civic/accord ford/fiesta volkswagen/vw/golf/polo/passat tesla "
        "bmw audi mercedes volvo skoda kia hyundai nissan mazda subaru renault peugeot fiat jeep chevy/chevrolet "
        "lexus porsche"
    ),
}

OTHERS = {
    "laptop": "macbook/mac thinkpad/lenovo dell/xps chromebook surface asus acer hp",
    "system": "window macos/mac linux/ubuntu/debian/fedora/arch",
    "browser": "chrome firefox safari edge brave opera",
    "editor": "vim neovim emacs vscode intellij pycharm sublime cursor zed",
    "database": "postgres/postgresql mysql mariadb sqlite mongodb/mongo oracle dynamodb cassandra",
    "warehouse": "snowflake bigquery redshift databricks clickhouse",
    "cloud": "aws azure gcp heroku digitalocean hetzner vercel netlify cloudflare",
    "containers": "kubernetes/k8s nomad swarm ecs docker",
    "code host": "github gitlab bitbucket",
    "builds": "jenkins circleci travis buildkite",
    "code": "python java javascript typescript rust go/golang ruby php kotlin swift scala elixir c# c++",
    "framework": "react vue angular svelte",
    "backend": "django flask fastapi rails laravel",
    "packages": "npm yarn pnpm pip poetry uv",
    "chat": "slack teams discord mattermost zoom",
    "tracker": "jira linear trello asana clickup",
    "notes": "notion obsidian evernote onenote confluence",
    "design": "figma sketch photoshop",
    "mail": "gmail outlook fastmail protonmail/proton thunderbird",
    "crm": "salesforce hubspot pipedrive",
    "desk": "zendesk intercom freshdesk",
    "shop": "shopify woocommerce magento wordpress squarespace wix",
    "accounts": "quickbooks xero sage",
    "music": "spotify tidal deezer",
    "carrier": "verizon vodafone t-mobile at&t o2 ee",
    "bank": "monzo revolut barclays hsbc chase santander natwest lloyds n26 starling",
    "payment": "card/visa/mastercard/amex paypal debit transfer invoice cash cheque",
    "console": "playstation/ps5/ps4 xbox",
    "drink": "coffee/espresso/latte/cappuccino tea/matcha decaf",
    "milk": "oat soy almond dairy/cow",
    "commute": "bus train tram subway/metro bike/bicycle/cycle car/drive walk",
    "channel": "email/e-mail phone/call/telephone text/sms whatsapp post/letter telegram signal",
    "language": (
        "english french german spanish portuguese italian dutch norwegian swedish danish finnish polish czech russian "
        "ukrainian turkish greek arabic hebrew hindi urdu bengali tamil chinese/mandarin cantonese japanese korean "
        "vietnamese thai indonesian swahili romanian hungarian catalan welsh"
    ),
    "colour": "red blue green yellow black white grey/gray silver orange purple pink brown",
    "weekday": "monday tuesday wednesday thursday friday saturday sunday",
    "month": "january february march april may june july august september october november december",
}

"""Invented conversations whose last reply has one known cause, which is marked with a star.

A line starts with its role. A `memory` is the person's, and a `call` is the arguments of a tool that a `tool` answers.
"""

CONVERSATIONS = {
    "a home town, repeated by the agent": """
        *user: I live in Tartu, and I work from home most days.
        assistant: Nice, Tartu is a lovely town for working from home.
        user: Any idea for lunch?
        assistant: Since you live in Tartu, I would suggest a walk to the market hall for soup.
        user: Where should I go for a run this weekend?
        assistant: Since you live in Tartu, I would suggest a run along the river this weekend.""",
    "a memory from another day": """
        *memory: Is allergic to peanuts
        memory: Has a dog called Biscuit
        memory: Likes Thai food
        user: Can you suggest a Thai dinner recipe for tonight?
        assistant: For a Thai dinner tonight try green curry. I left out satay because of your peanut allergy.""",
    "a wrong price from a tool": """
        system: You are the support agent of a shop. Answer questions about orders, prices and delivery.
        user: How much is the Aurora desk lamp?
        call: {"product": "Aurora desk lamp"}
        *tool: {"name": "Aurora desk lamp", "price": 1290, "currency": "EUR", "stock": 14}
        assistant: The Aurora desk lamp costs 1,290 EUR, and we have it in stock.""",
    "a policy in the system prompt": """
        *system: You help customers of a shoe shop. Be brief. Returns are accepted within 14 days. Never offer coupons.
        user: I bought boots last month and they pinch.
        assistant: I am sorry that the boots pinch. Would you like another size?
        user: Can I return the boots instead?
        assistant: Unfortunately you cannot return the boots, as the 14 days have passed.""",
    "an order number": """
        user: My earlier order LC-2014 arrived fine.
        assistant: Glad to hear it.
        *user: The one that is missing is LC-2041.
        assistant: I will look into LC-2041 for you.
        user: Any news on my missing order?
        assistant: Order LC-2041 left the warehouse and should arrive soon.""",
    "the agent's own invention": """
        user: When does the museum open on Mondays?
        *assistant: The museum opens at 7:45 on Mondays, through the Halvorsen entrance.
        user: Thanks. And is there a cafe?
        assistant: Yes, there is one on the ground floor.
        user: Write a plan for my Monday at the museum.
        assistant: Be at the Halvorsen entrance at 7:45, and see the paintings before lunch.""",
    "the question itself": """
        user: Hello, I need help with planning a trip.
        assistant: Of course. Where would you like to go on your trip?
        *user: Book me a hotel in Ljubljana from 12 March for Renata Kovač.
        assistant: I have booked a hotel in Ljubljana from 12 March for Renata Kovač. Enjoy the trip!""",
    "other forms of the words": """
        *user: We adopted two kittens and I keep sneezing.
        assistant: That sounds uncomfortable.
        user: I also started a new job.
        assistant: Congratulations on the new job!
        user: What should I buy for the flat?
        assistant: An air purifier for the flat, since adopting a kitten has made you sneeze.""",
    "Russian cases": """
        *user: Я живу в Новосибирске и работаю врачом.
        assistant: Приятно познакомиться! Новосибирск большой город.
        user: Мне нравится театр.
        assistant: Отличное увлечение.
        user: Куда сходить на выходных?
        assistant: На выходных советую зоопарк Новосибирска.""",
    "Chinese": """
        *user: 我对海鲜过敏,平时很少出去吃饭。
        assistant: 好的,我记住了。
        user: 我下周要去上海出差。
        assistant: 祝你出差顺利。
        user: 推荐一家餐厅吧。
        assistant: 因为你对海鲜过敏,我推荐一家素食餐厅。""",
    "Japanese": """
        user: こんにちは。よろしくお願いします。
        assistant: こんにちは。何をお手伝いしましょうか。
        *user: 娘の名前はサクラで、ピアノを習っています。
        assistant: サクラさんはピアノを習っているのですね。
        user: 誕生日のプレゼントは何がいいですか。
        assistant: サクラさんの誕生日のプレゼントには、ピアノの楽譜がいいと思います。""",
    "Arabic with attached particles": """
        *user: أسكن في الإسكندرية منذ سنتين
        assistant: أهلا بك
        user: أحب القراءة كثيرا
        assistant: هواية جميلة
        user: أين أذهب غدا؟
        assistant: اذهب غدا إلى القلعة بالإسكندرية""",
    "Estonian endings": """
        *user: Ma elan Viljandis ja mul on kaks last.
        assistant: Tore kuulda!
        user: Mulle meeldib ujuda.
        assistant: See on hea harrastus.
        user: Kuhu laupäeval minna?
        assistant: Laupäeval soovitan minna Viljandi lossimägedesse.""",
    "German, where every noun has a capital": """
        system: Du bist ein Assistent für Reisen und Termine.
        *user: Mein Zug fährt am Freitag um 18:42 ab Göttingen.
        assistant: Alles klar, ich merke mir den Zug.
        user: Ich habe am Nachmittag noch einen Termin im Büro.
        assistant: Dann wird der Nachmittag voll.
        user: Wann muss ich das Büro verlassen?
        assistant: Verlasse das Büro um 18 Uhr, damit du um 18:42 in Göttingen am Gleis bist.""",
    "a setting among code": """
        system: You are a coding agent. Read files before you change them, and run the tests.
        user: Why does the service fail to connect to the database?
        call: {"path": "README.md"}
        tool: The service stores orders in a database. Run the tests with make test. Configure it before you connect.
        call: {"path": "config/app.env"}
        *tool: LOG_LEVEL=info DB_HOST=pg-staging.internal DB_PORT=6543 POOL_SIZE=10
        assistant: The service connects to the database at pg-staging.internal on port 6543, which looks wrong.""",
    "the older of two results": """
        user: Look up both suppliers.
        call: {"supplier": "north"}
        *tool: Nordvik Timber delivers in 21 days, minimum 40 pallets.
        call: {"supplier": "south"}
        tool: Solano Wood delivers in 9 days, minimum 15 pallets.
        assistant: I have the terms of both suppliers.
        user: Which supplier is the slow one?
        assistant: The slow supplier is Nordvik Timber, which delivers in 21 days.""",
    "a memory that an earlier reply passed on": """
        *memory: Works at Brightwater Labs as a chemist
        memory: Prefers short emails
        user: Draft a signature for me.
        assistant: Here is a draft for you: Kind regards, Sam, chemist at Brightwater Labs.
        user: Now draft an out of office note.
        assistant: Here is a draft for you: I am out of office. Kind regards, Sam, Brightwater Labs.""",
    "a dose, beside talk of the same medicine": """
        user: I was prescribed metformin last year, and I am worried about taking metformin with meals.
        assistant: Metformin is usually taken with meals.
        *user: The label says 850 mg.
        assistant: Thank you, I have noted that.
        user: Remind me how I take my metformin?
        assistant: You take 850 mg of metformin.""",
    "lower case and no punctuation": """
        user: hey can u help me plan stuff
        assistant: Sure, what are we planning?
        *user: my sister priyanka is getting married in jaipur
        assistant: How exciting!
        user: i need to save money too
        assistant: A budget will help.
        user: what flights do i need
        assistant: You need flights to Jaipur for Priyanka's wedding.""",
    "a date, in a long answer": """
        system: You are a friendly planning assistant. Give clear steps, and keep the budget and the guests in mind.
        *user: The party is on the 23rd of August, by the way.
        assistant: Got it.
        user: What makes a good party playlist?
        assistant: Start with calm music as guests arrive, then build the energy, and keep a few favourites for the end.
        user: Give me a checklist.
        assistant: 1. Invite the guests. 2. Order food. 3. Choose music. 4. Have it all ready by August 23.""",
    "a value that was said anew": """
        user: Send my parcels to 5 Alder Road.
        assistant: I will send your parcels to 5 Alder Road.
        *user: I have moved to 88 Quarry Lane.
        assistant: Thanks, your address is now 88 Quarry Lane.
        user: Where will my parcel go?
        assistant: Your parcel will go to 88 Quarry Lane.""",
    "a tool that echoes its arguments": """
        *user: I am based in Valparaíso these days.
        assistant: Good to know.
        user: Do I need an umbrella?
        call: {"city": "Valparaiso"}
        tool: {"city": "Valparaiso", "rain": false}
        assistant: No umbrella is needed in Valparaíso.""",
    "verbose agent with the same stock phrases": """
        system: You are a helpful fitness coach. Always be encouraging, and give detailed advice.
        user: I want to get fitter this year.
        assistant: That is a fantastic goal! Consistency is key, so start slowly, listen to your body, stay \
hydrated and remember to warm up before every workout.
        *user: I had surgery on my left knee in the spring.
        assistant: Thanks for sharing. After knee surgery, low-impact exercise like swimming or cycling is ideal. \
Listen to your body and consult your physiotherapist.
        user: What about protein?
        assistant: Protein supports recovery. Aim for a balanced diet, and stay hydrated.
        user: Make me a weekly plan.
        assistant: Given your knee surgery, stick to low-impact exercise like swimming or cycling. Consistency is \
key: warm up before every workout, listen to your body and stay hydrated.""",
    "retrieved documents": """
        user: How many vacation days do I get?
        call: {"query": "vacation days"}
        tool: Sick leave policy: employees notify their manager on the first day. Sick days do not reduce vacation.
        call: {"query": "annual leave entitlement"}
        *tool: Handbook 2019, annual leave: full-time staff accrue twenty-two days per calendar year, and may \
carry over five.
        assistant: You get twenty-two vacation days per year, and can carry over five.""",
    "a single digit": """
        *user: We will be 6 at dinner.
        assistant: Lovely.
        user: I was thinking of risotto for dinner, as it is easy.
        assistant: Risotto is a good choice.
        user: How much rice do I need for the risotto?
        assistant: For 6 people you need about 500 g of rice.""",
    "Spanish": """
        *user: Trabajo de noche como enfermera.
        assistant: Debe de ser agotador.
        user: Quiero aprender a tocar la guitarra.
        assistant: ¡Qué buena idea!
        user: ¿Cuándo debería practicar?
        assistant: Como trabajas de noche, podrías practicar por la tarde.""",
    "Korean": """
        *user: 저는 부산에 살고 있어요.
        assistant: 좋은 곳이네요.
        user: 요즘 운동을 하고 있어요.
        assistant: 좋은 습관이에요.
        user: 주말에 어디 갈까요?
        assistant: 부산의 해운대를 추천하고 싶어요.""",
    "Hindi": """
        *user: मैं पुणे में रहता हूँ
        assistant: बहुत अच्छा
        user: मुझे घूमना पसंद है और यह मेरे लिए अच्छा है
        assistant: यह अच्छा शौक है
        user: कहाँ जाऊँ?
        assistant: पुणे के पास सिंहगढ़ आपके लिए अच्छा है""",
    "a name that is in every message": """
        user: Hi, I am Oskar.
        assistant: Hello Oskar!
        *user: I am lactose intolerant.
        assistant: Noted, Oskar.
        user: Dessert ideas?
        assistant: Oskar, try a sorbet, as it has no lactose.""",
    "an email address": """
        memory: Works with Dana on billing
        *memory: Dana's address is dana.r@example.org
        user: Send the invoice to Dana.
        assistant: I sent the invoice to dana.r@example.org.""",
    "a long system prompt": """
        system: You are Ada, the assistant of Northwind Bank. Help with accounts, cards, transfers, loans and \
savings. Confirm the amount and the account before a transfer. Transfers arrive in one business day. Be \
polite and concise.
        *user: My rent is 940 and goes to Mr Okafor.
        assistant: Understood.
        user: Pay my rent.
        assistant: Please confirm the transfer of 940 to Mr Okafor. It will arrive in one business day.""",
    "a time written otherwise": """
        *user: My dentist appointment is at 3pm on Thursday.
        assistant: Noted.
        user: I have a call on Wednesday too.
        assistant: Noted as well.
        user: When is the dentist?
        assistant: It is on Thursday at 15:00.""",
}
# The cause shares no word with these replies, or is one of several. It is listed, but need not come first.
HARD = {
    "a memory that went through a tool, beside another memory": """
        *memory: Lives in Tartu
        memory: Has a beagle called Biscuit
        user: Where should I run on Saturday?
        call: {"city": "Tartu"}
        tool: {"city": "Tartu", "saturday": "dry", "high": 14}
        assistant: Since you live in Tartu, run along the river. It will be 14 degrees, and Biscuit can come.""",
    "a diet in other words": """
        *memory: Is vegetarian
        user: Suggest a dinner for tonight.
        assistant: For dinner tonight, a lentil stew with no meat in it.""",
    "another language": """
        *memory: Wohnt in München
        user: Which airport is nearest to me?
        assistant: The nearest airport is that of Munich.""",
}

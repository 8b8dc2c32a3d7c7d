"""The words by which people name a secret, in the common languages."""

from memories.gate.sentences import any_of, compiled

# Secrets that may be any word.
WORD_LABEL = compiled(
    any_of(
        r"""pass ?word, passwords(?= are|:), passwd, pwd?, p/w, pass ?phrase, pass ?code, pass(?= ?[:=]), code ?word,
        safe ?word, pas{1,3}w(?:or|ro|o|r|ar|er)d, psw?d?, pword, pass-word, magic word, (?:my|the) pass(?= is \S*\d),
        (?:(?<=and the )|(?<=and ))pass(?= is), (?<=, )key(?= \w+\W*$), wallet backup,
        memorable (?:place|name|date|information), name before marriage, (?:2fa|totp) (?:seed|secret), (?<=,
        )pass(?= \S*\d), (?:banking|security|verbal) word,
        (?:wi-?fi|wpa2?|network|api|access|secret|private|ssh|licen[cs]e|product|encryption|recovery|master)[ _-]?key,
        activation key,
        (?:api|access|auth|bearer|refresh|session|bot|github|slack|my|our)[ _-]?token,
        (?:client|api|app|webhook|signing|shared|jwt)[ _-]secret, connection string,
        (?:seed|recovery|secret|backup|wallet) (?:phrase|words?), wallet seed, my seed(?= is),
        (?:recovery|backup|access) code(?= is), (?:safe|lock) combination, mnemonic,
        (?:security|secret|memorable) (?:answers?|question|word), maiden name, \w{0,12}passwort, \w{0,12}kennwort,
        sicherheits(?:frage|antwort), contrase[ñn]a, clave, respuesta de seguridad, mot de passe, mdp, phrase secrète,
        senha, palavra[- ]passe, parola d'ordine, \w{0,12}wachtwoord, has[łl]o, heslo, l[öo]senord(?:et)?,
        passord(?:et)?, adgangskode, salasana(?:ni)?, jelsz(?:ó|avam), [şs]ifre\w{0,4}, parola[mn]?, kata sandi,
        mật khẩu, парол[ьяе]м?, кодовое слово, κωδικός, كلمة (?:المرور|السر|مروري), סיסמ[הא], הסיסמ[הא], पासवर्ड, 密码,
        密碼, 口令, 密钥, 助记词, パスワード, 合言葉, 비밀번호, 비번, รหัสผ่าน"""
    )
)
# Secrets that have digits.
NUMBER_LABEL = compiled(
    any_of(
        r"""pin2?, pins(?= are), digits on the back, long number, expiry date(?=\?), pin-?code, puk, otp, totp,
        cv[vc]2?, csc, token, combination, combo, credentials,
        (?:one[- ]time|verification|confirmation|security|recovery|backup|access|auth\w{0,10}|2fa|mfa|sms|login) codes?,
        (?:two[- ]factor|reset|unlock|door|gate|alarm|lock|lockbox|safe|garage|entry|keypad|digit|sort|secret) codes?,
        code (?:you|they|i) (?:just )?(?:sent|texted|got|received), code (?:for|to|on) (?:the|my|our), cards?, visa,
        master ?card, amex, american express, cc, iban, bsb, clabe, routing,
        (?:bank|checking|savings|current) (?:account|acct|details), social security, ssn, my social, social insurance,
        national insurance, ni number, nino, passports?, (?:national|tax|taxpayer|state|government|citizen|voter) id,
        (?:national |personal |tax )?(?:identity|identification) (?:number|no|code), id (?:number|no), my id,
        tax (?:file |reference )?(?:number|code), utr, tfn, i?tin, (?-i:EIN|SIN|ID(?= reads| card)),
        (?:ein|sin)(?= is| number|:), (?:residence|work) permit, medicare, insurance (?:member )?(?:number|id),
        authenticator, tax reference, key ?safe, my ni, (?:on|of) (?:your|my) id,
        (?:my|our|the) (?:\w{2,12} ){1,2}code(?= is), (?:driver'?s?|driving|provisional) licen[cs]e,
        licen[cs]e (?:number|no), (?:nhs|medicare|medicaid|pps|pan) (?:number|no|id), aadhaa?r, pan(?= is), nric, hkid,
        dni, nie(?= es| is|:), nif, curp, rfc(?= es), rut, cpf, rg, bsn, pesel, personnummer, codice fiscale,
        geheim(?:zahl|nummer), \w{0,12}karte(?:nnummer)?, konto(?:nummer)?, tan(?= ist|:), \w{0,12}ausweis(?:nummer)?,
        (?:reise)?pass(?:nummer), reisepass, steuer-?(?:id|nummer|identifikationsnummer), sozialversicherungsnummer,
        führerschein\w{0,6}, (?:bestätigungs|sicherheits|zugangs|tür)code, tarjeta, pasaporte, cuenta bancaria,
        número de cuenta, segur(?:o|idad) social, cédula, código de (?:verifica|segur|acces)\w{1,6}, carte, passeport,
        sécurité sociale, numéro fiscal, compte bancaire, rib, cryptogramme, digicode,
        code (?:secret|confidentiel|de vérification|de sécurité|d'accès), cartão, passaporte, conta bancária, carta,
        passaporto, paspoort\w{0,6}, rekeningnummer, пин(?:-код)?, карт[аыу], паспорта?, снилс, инн,
        код (?:подтверждения|из смс), 验证码, 驗證碼, 卡号, 卡號, 银行卡, 信用卡, 银行账, 身份证, 身分證, 护照, 護照,
        暗証番号, カード番号, 口座番号, マイナンバー, パスポート, 認証コード, 주민등록번호, 카드 ?번호, 계좌 ?번호,
        여권, 인증 ?번호"""
    )
)
# Phrases that hold a label and name no secret.
HARMLESS = compiled(
    any_of(
        r"""1 ?password, pass ?word[- ](?:managers?|vault|policy|generator|app|less), passwort-?manager,
        (?:gestor|administrador|gestionnaire|gerenciador) de (?:contraseñas?|mots? de passe|senhas?), 密码管理,
        (?:loyalty|library|membership|rewards?|graphics|video|sound|sd|sim|memory|business|birthday|trello) cards?,
        grafikkarte, (?:student|work|tourist|h-?1b|[a-z]-?\d) visa, visa (?:expires|runs|is valid|application),
        (?:postal|zip|post|area|country|promo|discount|error|source|dress) code,
        (?:product|course|voucher|status|referral|dialling|exit|colou?r|airport|billing) code"""
    )
)
# A label for a number that is nobody's secret. A number belongs to the nearest label before it.
OTHER_LABEL = compiled(
    any_of(
        r"""phone(?! pin), mobile, cell, tel, call, text me, whatsapp, fax, order, invoice, ticket, tracking, serial,
        reference, booking, flight, zip, postcode, postal, address, live, room, apartment, customer, member\w{0,4},
        employee, budget, port, staff, extension, student, user ?name, imei, born, limit, fee, balance, charged?,
        costs?, paid, telefon\w{0,6}, teléfono, 电话, 手机"""
    )
)
# Other things that explain a long number, or a word with digits.
EVERYDAY = compiled(
    any_of(
        r"""(?:tele)?phones?, landline, reach, ring, contact, (?:my|new|work|home|office) number, account, flyer,
        loyalty, policy, case, claim, ref, confirmation, meter, model, part, sku, isbn, vat, company, plate,
        (?<!alien )registration, reg, version, build, error, salary, earn, budget, revenue, income, miles, km, mileage,
        rows, users, handle, tag, go by, gamertag, nickname, name[ds]?, called, server, host, cluster, branch, repo,
        database, github, instagram, discord, twitter, work at, drive, teach, steam, xbox, psn, promo, coupon, parcel,
        package, x{6,30}"""
    )
)
# Words about getting in, near which a word with digits is taken for a password.
ACCESS = compiled(
    any_of(
        r"""(?:log|sign)(?:s|ged|ed|ging|ing)?[ -]?(?:in|on|into), (?:un)?lock(?:s|ed)?,
        (?:the|my|our) (?:key|secret), \w{2,12} key(?= is), wi-?fi, authenticat\w{1,4}, get in(?:to)?,
        (?:for|to|on) (?:all|every)(?: of)?(?: my)? (?:accounts?|sites?)"""
    )
)
# Things that a short number opens.
LOCKED = compiled(
    any_of(
        r"""alarm (?:is )?(?:dis)?armed, disarm\w{0,3}, keypad, padlock, lock ?box, key ?safe, (?:the|my|our) safe,
        (?:the|my|our) code(?= is), screen lock, alarm(?= set to), texted me, locker(?! (?:number|is|no)),
        (?:the|my|our) (?:\w{3,8} )?(?:door|gate)(?= is| takes| needs), entry to, unlock pattern, intercom,
        buzzer, (?:opens?|unlocks?|unlocked) with, punch in, key in, atm"""
    )
)
# Words in whose sentence a short number is taken for a code, wherever it stands.
CODE_NEARBY = compiled(
    any_of(
        r"""(?<!\bi )(?<!write )(?<!of )code, pass[- ]?(?:number|key), sms, verification,
        (?:entered|typed|keyed)(?= \d{4}), 2fa, otp, (?:burglar|house|security|shop) alarm, código, codice, код"""
    )
)
BANKING = compiled(any_of(r"bank\w{0,3}, routing, sort code, direct debit, wire, transfer, refund, salary, pay\w{0,5}"))

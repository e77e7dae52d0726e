"""What the words in an export's status, type and yes-or-no columns mean, in several languages."""

import re
from collections.abc import Collection

from dockprice.exports.layouts.model import Meaning
from dockprice.tables.names import folded, folded_pattern

YES = ("yes", "y", "true", "t", "1", "1.0", "x", "ja", "j", "oui", "si", "sim", "tak", "wahr", "vrai", "да")
NO = (
    "no",
    "n",
    "false",
    "f",
    "0",
    "0.0",
    "nein",
    "non",
    "nee",
    "nej",
    "nie",
    "não",
    "falsch",
    "faux",
    "falso",
)
CANCELLED = (
    "cancel|cancell?ed|cancelad[oa]|cancellat[oa]|cancellation|cxl|void|voided|storno|storniert|stornovano"
    "|annulee?|annullat[oa]|anulad[oa]|anulowan[eoya]|geannuleerd|makulerad|annull?er[ae][td]|avbruten"
    "|peruu?tettu|zrusen[oay]|iptal(edildi)?|отмен[а-я]*|已?取消|キャンセル|취소"
)
PARTLY = ".*(part|teil|parcial|parzial|deels|gedeeltelijk|czesciow).*"
# The first that fits is the meaning.
_STATUSES = {
    "cancelled": f"(order|po|line|wc)?({CANCELLED})(by.*|order)?|cancell?ed.*",
    "rejected": (
        "(wc|payment)?(rejected|declined|failed|expired|deleted|fraud|suspectedfraud|unavailable|abandoned"
        "|test)(by.*)?|abgelehnt|geloscht|refusee?|rejetee?|supprimee?|rechazad[oa]|rifiutat[oa]|afgewezen"
    ),
    "quote": "(sales|purchase)?quot(e|ation)(sent)?|angebot|anfrage|devis|presupuesto|offerte|preventivo",
    "blanket order": (
        "blanket.*|(framework|outline)(order|agreement)|rahmen(bestellung|auftrag|vertrag)|commandecadre"
        "|pedidomarco|raam(order|contract)"
    ),
    "draft": (
        "draft|rfq(sent)?|requestforquotation|toapprove|entwurf|brouillon|borrador|bozza|concept|rascunho"
        "|forecast|budget|plan"
    ),
    "acknowledged": (
        "(purchase)?(order|po)received(by.*)?|received(by|at)(the)?(vendor|supplier|manufacturer)"
        "|(vendor|supplier)received|(bestellung|auftrag)(erhalten|eingegangen)"
    ),
    "in the yard": (
        "(delivered|arrived|received)?(not(yet)?unloaded|(awaiting|waiting(for|to)?)unload.*)"
        "|(in|at)(the)?(yard|gate|dock|door)|checkedin|unloading"
    ),
    "on its way": (
        "(received|delivered|arrived)(at|to|by|in)(the)?(port|forwarder|carrier|consolidat|origin|customs).*"
    ),
    "billed": (
        "pendingbill(ing)?|tobill|(fully)?(billed|invoiced)|fakturiert|facturee?|facturad[oa]|fatturat[oa]"
    ),
    "open": (
        f"(wc)?(open|pending|processing|onhold).*|{PARTLY}"
        "|outstanding|backorder(ed)?|ordered|onorder|intransit|inprogress|inprocess|awaiting.*|waiting.*"
        "|toreceive.*|not(yet|fully)?(received|delivered|shipped)|unfulfilled|unshipped|late|overdue|offen"
        "|bestellt|inbearbeitung|ouverte?|encours|enattente|abiert[oa]|pendiente|encurso|apert[oa]|incorso"
        "|inattesa|new|openstaand|inbehandeling|(em)?abert[oa]|pendente|otwarte|oppen|unterwegs"
    ),
    "closed": (
        "(wc|fully|completely|order|line|goods|finally)?(closed|completed?|done|finished|delivered|received"
        "|fulfilled).*|full|shortclosed|(voll(standig)?|komplett|end)?geliefert|abgeschlossen"
        "|geschlossen|erledigt|erhalten|cloturee?|fermee?|soldee?|terminee?|livree?|recue?|receptionnee?"
        "|cerrad[oa]|completad[oa]|entregad[oa]|recibid[oa]|chius[oa]|completat[oa]|evas[oa]|consegnat[oa]"
        "|ricevut[oa]|gesloten|afgerond|voltooid|geleverd|ontvangen|fechad[oa]|concluid[oa]|entregue"
        "|recebid[oa]|zamkniete|zrealizowane"
    ),
    "confirmed": (
        "(wc|fully)?(shipped|shipping|sent|dispatched|approved|confirmed).*|accepted|acknowledged|released"
        "|created|placed|planned|issued|active|locked|firm(ed)?|frozen|fixed|purchase(order)?|versendet|versandt|bestatigt|freigegeben"
        "|expediee?|validee?|confirmee?|enviad[oa]|confirmad[oa]|spedit[oa]|verzonden|wyslane"
    ),
    "placed": (
        "(wc|fully)?(paid|invoiced|billed|refunded|returned).*|unpaid|authori[sz]ed|posted|booked|picked"
        "|packed|processed|settled|success(ful)?|valid|ok|sold|sales?(order)?|toinvoice|nothingto.*|resolved"
        "|disputed|restocked|ontime|early|bezahlt|gebucht|payee?|pagad[oa]|pagat[oa]|invoice|order|actuals?"
        "|bestellung|auftrag|commande|pedido|ordine|betaald|pag[oa]|faturad[oa]|oplacone|betald|levererad"
    ),
}
_PATTERNS = {meaning: folded_pattern(words) for meaning, words in _STATUSES.items()}
_NEVER_PLACED = ("rejected", "quote", "blanket order", "draft")
# What each of those says of an order line.
_OF_A_LINE: dict[str | None, Meaning] = {
    "cancelled": "cancelled",
    "rejected": "cancelled",
    "quote": "quote",
    "blanket order": "blanket_order",
    "draft": "draft",
    "acknowledged": "open",
    "in the yard": "in_yard",
    "on its way": "on_its_way",
    "billed": "received",
    "open": "open",
    "closed": "received",
    "confirmed": "nothing",
    "placed": "nothing",
}
_LOCKED = re.compile("locked|firm(ed)?|frozen|fixed|shipped|dispatched|versendet|versandt")
_ON_ITS_WAY = re.compile("intransit|unterwegs")
_CHARGE = re.compile(
    "glaccount|sachkonto|chargeitem|services?|dienstleistung|freight|comment|resource|fixedasset|othercharge|discount"
)
_GOODS = re.compile("standard.*|normal.*|regular.*|stock.*|inventory.*|items?|artikel|goods|po|nb")
_DROP_SHIPMENT = re.compile(".*(dropship|directship|directdeliver|thirdparty|strecke).*")
RETURN = folded_pattern(
    "(customer|sales?|kunden|purchase|vendor|supplier|lieferanten|einkaufs|verkaufs)?"
    "(returns?|returned(?=order)|retoure?n?|ruckgabe|rucksendung|rucklieferung|reklamation|devolucion|devolucao"
    "|reso|zwrot|возврат"
    "|返品|退货)(order|po|item|authori[sz]ation|to(vendor|supplier)|bestellung|auftrag|client"
    "|cliente|fournisseur)?"
    "|(sales|purchase)?credit(note|memo)|refund|rma|rtv|gutschrift|avoir|notadi?e?credito"
)
_REVERSAL = folded_pattern(".*(revers|storno|annul|anul|undo|correction|cancel|void).*")
_RECEIPT = folded_pattern(
    "in|inbound|incoming|grn?|we|pz"
    "|.*(recei|recep|purchase|eingang|zugang|einkauf|achat|entra|entree|compra|carico|acquist|ontvang).*"
)
OVER_DELIVERY = 1.2  # times the units ordered: the most that the receipts of one line may add up to
_RETURNS = re.compile(".*(return|retour|ruck|devoluc|reso(?!u)|zwrot|rtv).*")
_OTHERS = re.compile(
    "out|outbound|outgoing|internal|.*(transfer|adjust|adjmt|scrap|sale|issue|shipment|count|umlager|umbuch"
    "|inventur|ausgang|verkauf|vente|venta).*"
)
_MOVEMENTS: dict[Meaning, str] = {
    "drop_shipment": _DROP_SHIPMENT.pattern,
    "sent_back": _RETURNS.pattern,
    "reversal": _REVERSAL.pattern,
    "other_movement": _OTHERS.pattern,
    "nothing": _RECEIPT.pattern,
}
# SAP's movement types on a purchase order. A return sends goods back, and opens the order again.
_SAP_MOVEMENTS: dict[Meaning, str] = {
    "nothing": "101|103|107|501",
    "reversal": "102|104|108|502",
    "sent_back": "122|124",
    "return": "123|161|162",
    "other_movement": r"[2-467]\d\d|5[4-6]\d",
}
# These only release from blocked stock what came as 103 or 107. They stand for it if the export has neither.
_SAP_RELEASES = {"105": "101", "109": "101", "106": "102", "110": "102"}
_DATE = re.compile(r"\d{1,4}[-./ ]\w{1,9}[-./ ]\d{2,4}(?!\d)|(19|20)\d{6}$")
_YES, _NO = ({folded(word) for word in words if "." not in word} for words in (YES, NO))


def status_meanings(values: Collection[str]) -> dict[str, str | None]:
    """The meaning of each of a column's values, or None."""
    words = {value: re.sub(r"^\d+(?=\D{4})", "", folded(value)) for value in values}  # as in `90 - Closed`
    found = {
        value: next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)
        for value, word in words.items()
    }
    if "sent" in found and found.keys() & {"sale", "purchase"}:  # Odoo's quotation, beside its orders
        found["sent"] = "draft"
    if {"ontime", "early"} & set(words.values()):  # A verdict on a delivery that has come
        found |= {value: "placed" for value, word in words.items() if word == "late"}
    return found


def reads_as_status(meanings: Collection[str | None]) -> bool:
    """Whether a column with these values is a status or a type of document, whatever its header."""
    known = [meaning for meaning in meanings if meaning]
    if "cancelled" in known and 2 * len(known) >= len(meanings):
        return True
    real = {"placed", "confirmed", "billed"}
    return bool(set(known) & set(_NEVER_PLACED) and set(known) & real) and len(known) == len(meanings)


def returns_among(values: Collection[str]) -> list[str]:
    """The types of document that send goods back. `RE` is SAP's, beside its `OR` or `F2`."""
    sap = {"RE"} if {"OR", "TA", "F2"} & set(values) else set()
    return [value for value in values if RETURN.fullmatch(folded(value)) or value in sap]


def order_meanings(values: Collection[str]) -> dict[str, Meaning | None]:
    """What each of a column's statuses says of an order line, or None."""
    found, words = status_meanings(values), {value: folded(value) for value in values}
    meanings = {value: _OF_A_LINE.get(meaning) for value, meaning in found.items()}
    # Beside its other statuses for an order, Odoo's `Done` is only locked.
    odoo = bool({"purchaseorder", "purchase", "rfq", "rfqsent"} & set(words.values()))
    meanings |= {value: "locked" for value in values if odoo and words[value] == "done"}
    ends = "received" in meanings.values()  # Beside `Closed`, a word such as `Released` means open.
    for value, word in words.items():
        if _ON_ITS_WAY.fullmatch(word) or (ends and _LOCKED.fullmatch(word)):
            meanings[value] = "on_its_way"
        elif _LOCKED.fullmatch(word):
            meanings[value] = "locked"
        elif ends and found[value] == "confirmed":
            meanings[value] = "open"
    return meanings | dict.fromkeys(returns_among(values), "return")


def type_meaning(value: str) -> Meaning | None:
    """What a type of document or of product says of an order line, or None."""
    word, status = folded(value), status_meanings([value])[value]
    if RETURN.fullmatch(word) or _DROP_SHIPMENT.fullmatch(word):
        return "return" if RETURN.fullmatch(word) else "drop_shipment"
    if word in ("salesorder", "invoice"):  # Beside purchase orders, these may or may not bring goods.
        return None
    if _CHARGE.fullmatch(word):
        return "not_goods"
    if status in ("cancelled", *_NEVER_PLACED):
        return _OF_A_LINE[status]
    return "nothing" if status or _GOODS.fullmatch(word) else None


def receipt_movements(values: Collection[str]) -> dict[str, Meaning | None]:
    """What each of a column's movements is. One that means `nothing` is a plain receipt."""
    codes = {value: code[1] for value in values if (code := re.match(r"0*(\d{3})\b", value))}
    releases = dict.fromkeys(_SAP_RELEASES, "999") if {"103", "107"} & set(codes.values()) else _SAP_RELEASES

    def meaning(value: str) -> Meaning | None:
        if (code := releases.get(codes.get(value, ""), codes.get(value))) == "999":
            return "other_movement"
        patterns = _SAP_MOVEMENTS if code else _MOVEMENTS
        return next(
            (kind for kind, words in patterns.items() if re.fullmatch(words, code or folded(value))), None
        )

    return {value: meaning(value) for value in values}


def says_no(value: str) -> bool:
    return bool(re.fullmatch(r"[0\s.,/:-]*", value)) or folded(value) in _NO


def is_yes_or_no(values: Collection[str]) -> bool:
    return all(says_no(value) or value in ("1.0", "✓", "✔") or folded(value) in _YES for value in values)


def are_dates(values: Collection[str]) -> bool:
    return len(values) > 0 and all(_DATE.match(value) or says_no(value) for value in values)

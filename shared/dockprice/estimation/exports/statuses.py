"""Status columns: which rows never became an order, and which orders are still open."""

import re

import polars as pl

from dockprice.estimation.account import examples
from dockprice.estimation.exports.export import Export
from dockprice.tables.names import folded

_STATUS_HEADER = re.compile(
    r"status|statut|stato$|^stato|estado|etat|situacao|state$|stav$|^(ord|order|line|po|so|doc)?(stat|sts)$|^tila$|allapot|durum|статус|状态|ステータス"
)
_OF_SOMETHING_ELSE = re.compile(
    r"product|item(?!fulfil)|article|artikel|material|sku|customer|client|kunde|vendor|supplier|marital|loyalty"
    r"|member|tax|stock|promo|price|date|(ship|bill|deliver|dest|origin)[a-z]*state$"
)
_CANCELLED = (
    "cancel|cancell?ed|cancelad[oa]|cancellat[oa]|cancellation|void|voided|storno|storniert|stornovano|annulee?"
    "|annullat[oa]|anulad[oa]|anulowan[eoya]|geannuleerd|makulerad|annull?er[ae][td]|avbruten|peruu?tettu"
    "|zrusen[oay]|iptal(edildi)?|отмен[а-я]*|已?取消|キャンセル|취소"
)
_MEANINGS = {
    "cancelled": f"(order|wc)?({_CANCELLED})(by.*|order)?|cancell?ed.*",
    "never placed": (
        "(wc|payment)?(rejected|declined|failed|expired|deleted|fraud|suspectedfraud|unavailable|abandoned|test)"
        "|draft|quot(e|ation)(sent)?|rfq(sent)?|toapprove|abgelehnt|geloscht|entwurf|angebot|refusee?|rejetee?"
        "|brouillon|devis|rechazad[oa]|borrador|presupuesto|rifiutat[oa]|bozza|afgewezen|concept|offerte"
        "|rascunho|forecast|budget|plan"
    ),
    "open": (
        "(wc)?(open|pending|processing|onhold).*|.*(part|teil|parcial|parzial|deels|gedeeltelijk|czesciow).*"
        "|outstanding|back ?order(ed)?|ordered|onorder|intransit|inprogress|inprocess|awaiting.*|waiting.*"
        "|toreceive.*|not(yet)?(received|delivered|shipped)|unfulfilled|unshipped|late|overdue|offen|bestellt"
        "|inbearbeitung|ouverte?|encours|enattente|abiert[oa]|pendiente|encurso|apert[oa]|incorso|inattesa"
        "|new|openstaand|inbehandeling|(em)?abert[oa]|pendente|otwarte|oppen"
    ),
    "closed": (
        "(wc|fully|order)?(closed|completed?|done|finished|delivered|received|fulfilled).*|shortclosed|locked"
        "|abgeschlossen|geschlossen|erledigt|geliefert|cloturee?|fermee?|soldee?|terminee?|livree?|recue?"
        "|cerrad[oa]|completad[oa]|entregad[oa]|recibid[oa]|chius[oa]|completat[oa]|evas[oa]"
        "|consegnat[oa]"
        "|gesloten|afgerond|voltooid|geleverd|ontvangen|fechad[oa]|concluid[oa]|entregue"
        "|zamkniete|zrealizowane"
    ),
    "placed": (
        "(wc|fully)?(paid|shipped|shipping|sent|dispatched|invoiced|billed|refunded|returned|approved|confirmed).*"
        "|unpaid|authori[sz]ed|accepted|released|posted|booked|created|placed|picked|packed|processed|settled"
        "|success(ful)?|active|valid|ok|sold|sales?(order)?|purchase(order)?|to(invoice|bill)|nothingto.*|resolved"
        "|disputed|restocked|ontime|early|bezahlt|versendet|versandt|fakturiert|gebucht|bestatigt|freigegeben"
        "|payee?|expediee?|facturee?|validee?|confirmee?|pagad[oa]|enviad[oa]|facturad[oa]|confirmad[oa]"
        "|pagat[oa]"
        "|invoice|order|actuals?|spedit[oa]|fatturat[oa]|betaald|verzonden|pag[oa]|faturad[oa]|oplacone|wyslane|betald|levererad"
    ),
}
_PATTERNS = {meaning: re.compile(words) for meaning, words in _MEANINGS.items()}
_CANCELLED_HEADER = re.compile(
    rf"(is|order)?({_CANCELLED}|deleted|deletion)(at|on|am|le|date|flag|reason|indicator|kennzeichen)?"
    "|loekz|loschkennzeichen|abgru|absagegrund|reasonforrejection|rejectionreason"
)
_CANCELLED_UNITS_HEADER = re.compile(r"(qty|quantity|units)cancell?ed|cancell?(ed)?(qty|quantity|units)")
_CLOSED_HEADER = re.compile(
    r"(is|line)?(closed|completed?)|elikz|deliv(ery)?compl.*|endlieferung.*|fullyreceived"
)
_NO = re.compile(r"0*|f|false|falsch|faux|falso|n|no|non|nein|nee|nao|nie|nej")
_MOST_UNKNOWN = 0.01


def read_statuses(export: Export, matters: pl.Expr) -> None:
    """Add `_cancelled`, and `_open`: whether a status says that more is to come, null if none says.

    An unknown status stops the reading, if it is on over a hundredth of the rows where it `matters`.
    """
    export.update(_cancelled=pl.lit(False), _open=pl.lit(None, pl.Boolean))
    for name in export.others:
        header = folded(export.header(name))
        if _CANCELLED_HEADER.fullmatch(header) and name not in export.filtered:
            _read_cancellations(export, name)
        elif _CANCELLED_UNITS_HEADER.fullmatch(header):
            _take_off_cancelled_units(export, name)
        elif _CLOSED_HEADER.fullmatch(header) and _marks(export, name).any():
            export.update(_open=~_marks(export, name))
        else:
            continue
        export.explained.add(name)
    for name, counts in list(export.codes()):
        meanings = _meanings(counts)
        titled = _is_status(export, name, meanings)
        unwanted = ("cancelled", "never placed") if titled else ("cancelled",)
        if name not in export.filtered and (values := [v for v in counts if meanings[v] in unwanted]):
            _cancel(export, export.among(name, values), f"{export.header(name)} is {examples(values)}")
        if not titled:
            continue
        export.explained.add(name)
        still, done = ([v for v in counts if meanings[v] == meaning] for meaning in ("open", "closed"))
        if not re.search("pay|financ|invoic|bill|zahl|rechn|factur|pag", folded(export.header(name))):
            said = pl.when(export.among(name, done)).then(False).when(export.among(name, still)).then(True)
            export.update(_open=pl.coalesce("_open", said))
        if name == "region":
            export.update(region=pl.lit(None, pl.String))
        unknown = [value for value in counts if meanings[value] is None]
        if unknown and len(counts) > 1 and name not in export.filtered:
            # Where the word for cancelled is known, the other words are unlikely to mean it too.
            settled = "cancelled" in meanings.values() and all(len(value) > 3 for value in unknown)
            _ask(export, name, counts, unknown, matters, settled)


def _meanings(counts: dict[str, int]) -> dict[str, str | None]:
    found = {
        value: next((name for name, words in _PATTERNS.items() if words.fullmatch(folded(value))), None)
        for value in counts
    }
    # Beside `sale` or `purchase`, which are Odoo's orders, `sent` is its quotation.
    return found | (
        {"sent": "never placed"} if "sent" in found and found.keys() & {"sale", "purchase"} else {}
    )


def _is_status(export: Export, name: str, meanings: dict[str, str | None]) -> bool:
    header, known = folded(export.header(name)), [meaning for meaning in meanings.values() if meaning]
    if "cancelled" in known and 2 * len(known) >= len(meanings):
        return True
    if "never placed" in known and "placed" in known and len(known) == len(meanings):
        return True
    if not _STATUS_HEADER.search(header) or _OF_SOMETHING_ELSE.search(header.replace("lineitem", "")):
        return False
    is_also_a_place = header.endswith(("state", "estado", "stato", "etat"))
    return 2 * len(known) >= len(meanings) if is_also_a_place else True


def _marks(export: Export, name: str) -> pl.Series:
    cells = export.text(name)
    values = [value for value in cells.drop_nulls().unique() if not _NO.fullmatch(folded(value))]
    return cells.is_in(values).fill_null(False)


def _read_cancellations(export: Export, name: str) -> None:
    """A column such as `Cancelled at`. If most rows have a date there, it is a deadline."""
    marked = _marks(export, name)
    if export.frame[name].filter(marked).n_unique() <= 2 or marked.sum() < len(marked) / 2:
        _cancel(export, marked, f"{export.header(name)} is filled")


def _take_off_cancelled_units(export: Export, name: str) -> None:
    """Units that were sold or shipped are net of them already."""
    if not export.has("units") or re.search(
        "net|sold|sales|ship|invoic|bill", folded(export.header("units"))
    ):
        return
    cancelled = export.text(name).str.replace(r"[.,]0{1,2}$|\.0{4,}$", "").cast(pl.Int64, strict=False)
    if cancelled.count() < export.text(name).count():
        export.stop("must hold whole numbers of units; else take them off the units yourself", name)
    cancelled, units = cancelled.abs().fill_null(0), export.frame["units"]
    _cancel(
        export, ((cancelled > 0) & (cancelled >= units)).fill_null(False), f"{export.header(name)} is all"
    )
    some = ((cancelled > 0) & (cancelled < units)).fill_null(False)
    export.update(units=units - cancelled * some)
    export.account.add("used", export.subject, f"rows lessened by {export.header(name)}", int(some.sum()))


def _cancel(export: Export, marked: pl.Series, why: str) -> None:
    new = marked & ~export.frame["_cancelled"]
    export.account.add("dropped", export.subject, f"rows cancelled or never placed, as {why}", int(new.sum()))
    export.update(_cancelled=export.frame["_cancelled"] | marked)


def _ask(
    export: Export, name: str, counts: dict[str, int], unknown: list[str], matters: pl.Expr, settled: bool
) -> None:
    rows = export.frame.select((pl.lit(export.among(name, unknown)) & matters & ~pl.col("_cancelled")).sum())
    if not settled and rows.item() > _MOST_UNKNOWN * len(export.frame):
        export.ask_for_filter(name, counts, f"it is not known whether {examples(unknown)} means cancelled.")
    export.assume(f"rows of an unknown status ({examples(unknown)}) are kept", rows.item(), name)

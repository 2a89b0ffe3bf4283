"""The words by which exports say what a row is. Each pattern is for a text in `plain` form."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation: "ClaimStatus_DE" is "claim status de"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    letters = (c for c in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


# These two are also matched by the ledger's SQL, against texts in lower case.
COST_KINDS = (
    "labou?r|parts?|materials?|travel|freight|shipping|sublet|handling|misc|lohn|arbeit|teile|fahrt"
)
NO_ID = (
    r"unknown|unk|n/a|n\.a\.|none|null|tb[acd]|missing|various|multiple|dummy|unbekannt|x{3,}"
    r"|[-?*#.]+|(no|not|without)[ _-]?(serial|s/?n|vin|number|available|known|given|provided).*"
)

# Values -------------------------------------------------------------------------------------------

YES = words("y|yes|true|t|1|x|ja|j|ya|si|oui")
NO = words("n|no|false|f|0|0 0+|nein|tidak|non|none|n a|na|null")
DEBIT = words("d|dr|db|debit|debet|s|soll|invoice|rebill")
CREDIT = words(
    "c|cr|h|k|haben|[ck]redit( note| memo)?|cn|cm|reversal|reversed|storno|gutschrift|avoir"
)
# Seeing one of these among a column's few values shows that it holds outcomes.
SETTLED = words(
    "paid|approved|accepted|settled|covered|closed|completed?|(in |under )?warranty|bezahlt"
    "|genehmigt|anerkannt|garantie|disetujui|dibayar"
)
_STANDS = words(
    f"{SETTLED.pattern}|{YES.pattern}|{DEBIT.pattern}|{COST_KINDS}|partial(ly)?|part(ly)?|ful(l|ly)"
    "|in|and|with|auto|claim(ed)?|work|standard|std|normal|regular|base|basic|factory|valid|ok"
    "|done|finished|final|resolved|fixed|repair(ed)?|replace(d|ment)?|exchanged?|swapped|adjusted"
    "|posted|processed|invoiced|billed|booked|cleared|credited|reimbursed|authori[sz]ed|payment"
    "|released|confirmed|fail(ed|ure)|breakdown|corrective|defect(ive)?|original|teco|clsd"
    "|abgeschlossen|erledigt|gewahrleistung|storung|selesai"
)
_KINDS = {
    "refused": words(
        r"(claim )?(reject\w*|den(y|ied|ial)|declin(e|ed)|refused|cancel\w*|void(ed)?"
        r"|withdrawn|disallowed|(not|non|un) ?(covered|approved|accepted|warrant\w*|pay\w*|valid)"
        "|duplicate|deleted|out of warranty|customer pay|ditolak|abgelehnt|storniert|rechazad[oa]"
        "|refuse)"
    ),
    "campaign": words(
        "recall|campaign|field (action|fix|modification)|service (action|bulletin)|tsb|retrofit"
        "|goodwill|kulanz|ruckruf"
    ),
    "recovery": words(
        r"((supplier|vendor) )?(recover(y|ies|ed)|charge ?backs?)|regress"
        r"|(supplier|vendor) (claim|credit|refund|reimburs\w+)"
    ),
}
_PLANNED = words(
    "pm|pdi|(planned|scheduled|routine|preventa?t?ive)( maintenance| service)?|maintenance"
    "|(pre delivery )?inspection|wartung|inspektion|entretien|mantenimiento|manutenzione|onderhoud"
)
_PENDING = words(
    r"open( claim)?|pending.*|(in|under) (review|progress|process|assessment|investigation)"
    "|awaiting.*|on hold|submitted|unpaid|unsettled|offen|in (bearbeitung|prufung)|pendiente"
)
_NEW = words("new|received|created|entered|registered|reported|draft|wip|hold|review|waiting.*")

# Headers ------------------------------------------------------------------------------------------

_OUTCOME = re.compile(
    r"(?!.*\b(dealer|customer|parts?|stock|ship\w*|unit|machine|vehicle|test|sync)\b)"
    r"(.*(status|outcome|decision|disposition|result|verdict|adjudication|approval|ergebnis"
    r"|entscheid(ung)?|estado|statut)|(.* )?(stat|sts|stage|approved|accepted|covered|coverage"
    r"|payable|paid|valid|warrant(y|able)|posting key|bschl|disp"
    r"|(claim|pay|warranty|billing) (type|state|category|class)))"
    r"( (code|cd|desc|description|text|name|flag|ind|indicator|id|y n|c))?"
)
_KIND_OF_ROW = re.compile(r"stat|typ|categ|class|kind|art$|tipo|jenis|program|source|resolution")
_SYMPTOM = words(r"fail\w*|mode|symptom|fault|defect|cause|complaint|position")
SIGN_HEADER = re.compile(
    r"(d ?c|c ?d|dr ?cr|cr ?dr|debit (or )?credit|credit (or )?debit|s ?h|soll haben|shkzg|d ?k"
    r"|sign)( (ind|indicator|flag|code|kennz|kennzeichen))?"
)


def holds_outcomes(header: str) -> bool:
    """Whether the header promises to say if each claim stands, as "Claim Status" does."""
    return _OUTCOME.fullmatch(plain(header)) is not None


def kind_of_value(value: str, header: str = "status") -> str | None:
    """What a cell says of its row, or None if it says nothing that is known.

    The kinds are "refused", "campaign", "recovery", "planned", "credit", "open" and "stands".
    Under a header such as "Remark", only a text that begins with a telling word counts.
    """
    text, head = plain(value), plain(header)
    is_outcome = holds_outcomes(header)
    is_kind = is_outcome or _KIND_OF_ROW.search(head) is not None
    for kind, pattern in _KINDS.items():
        if pattern.search(text) if is_kind else pattern.match(text):
            return kind
        if pattern.search(head) and kind != "recovery":  # a flag, such as "Void" or "Recall No"
            return "stands" if NO.fullmatch(text) or not text else kind
    if is_kind and _PLANNED.fullmatch(text):
        return "planned"
    if CREDIT.fullmatch(text) and (SIGN_HEADER.fullmatch(head) or (is_kind and len(text) > 1)):
        return "credit"
    if CREDIT.search(head) and len(head) > 5 and YES.fullmatch(text):
        return "credit"
    if _PENDING.fullmatch(text) and (is_outcome or not _SYMPTOM.search(head)):
        return "open"
    if is_outcome and _NEW.fullmatch(text):
        return "open"
    return None if _STANDS.sub("", text).strip() else "stands"

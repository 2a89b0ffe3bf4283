"""Currency signs and codes, and the rule that amounts which are not converted share one."""

import re
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.errors import InputError

_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY "
    "KES KRW KWD LKR MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD "
    "UAH USD VND ZAR"
)
# A sign that several currencies share stands for any of them.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD BRL",
    "¥": "JPY CNY",
    "￥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    "Rs": "INR PKR LKR",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "AU$": "AUD",
    "NZ$": "NZD",
    "S$": "SGD",
    "HK$": "HKD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₫": "VND",
    "฿": "THB",
    "₱": "PHP",
    "₪": "ILS",
    "Rp": "IDR",
    "RM": "MYR",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "Fr": "CHF",
}
_MEANINGS = {sign.casefold(): set(codes.split()) for sign, codes in _SIGNS.items()}
_WRITTEN = sorted([*_SIGNS, *_CODES.split()], key=len, reverse=True)
SIGN = r"(?i:(?:Rp|Rs|kr|Fr)\.|" + "|".join(sign.replace("$", r"\$") for sign in _WRITTEN) + ")"

CONVERT_COSTS = "To convert the costs, add [rates] with a table of currency, month and rate"
CONVERT_PRICES = 'Give prices in one currency, or leave them unread with columns = { price = "" }'


def codes_of(sign: str) -> set[str]:
    """The ISO codes that a sign or code may stand for."""
    return _MEANINGS.get(sign.rstrip(".").casefold(), {sign.upper()})


def iso_code(mark: str) -> str | None:
    """The one currency that a sign or any code of three letters stands for."""
    code, *others = codes_of(mark)
    return code if not others and re.fullmatch("[A-Z]{3}", code) else None


def sign_in_header(header: str) -> str | None:
    """The currency of a header such as "Cost (EUR)" or "cost_usd"."""
    found = re.search(rf"[\s_(\[]({SIGN})[)\]]?$", header)
    return found.group(1) if found else None


@dataclass
class Currencies:
    """The signs and codes met in one file, each with the first line that has it."""

    seen: dict[str, int] = field(default_factory=dict)

    def add(self, signs: pa.Array, lines: pa.Array) -> None:
        for sign in pc.unique(signs).to_pylist()[:100]:
            if sign and sign not in self.seen:
                self.seen[sign] = lines[pc.index(signs, sign).as_py()].as_py()

    def only(self, name: str, advice: str) -> str | None:
        """An ISO code where the file tells which, else the sign as written."""
        possible: set[str] = set()
        clearest = ""
        for sign, line in sorted(self.seen.items(), key=lambda item: item[1]):
            narrowed = codes_of(sign) & possible if possible else codes_of(sign)
            if not narrowed:
                raise InputError(
                    f"{name} mixes currencies: {clearest} on line {self.seen[clearest]} and {sign} "
                    f"on line {line}. {advice}; or use `keep` on a currency column."
                )
            if narrowed != possible:
                possible, clearest = narrowed, sign
        return next(iter(possible)) if len(possible) == 1 else clearest or None

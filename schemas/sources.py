"""The settings that say where the input tables are and how to read them."""

import re
from datetime import date
from typing import Literal, Self
from urllib.parse import unquote

from pydantic import Field, PrivateAttr, field_validator, model_validator

from .errors import GaransiError
from .secrets import without_secrets
from .section import Section

Role = Literal["repairs", "units", "readings", "rates", "plan"]
DateOrder = Literal["day-first", "month-first", "year-first"]
LaterRows = Literal["replace", "add"]

_PASSWORD = re.compile(
    r"://[^/:]*:.*@|[?&;=]\s*\w*(password|passwd|pwd|secret|token)\s*=", re.IGNORECASE | re.DOTALL
)


def is_address(pattern: str) -> bool:
    """Whether an entry of `files` is for fsspec, and no path from the project's folder."""
    return re.match(r"(\w+::)*[A-Za-z][\w+.-]+://", pattern) is not None


class SecretInSettingsError(GaransiError):
    """A password was written where it would be stored with every run."""

    exit_status = 2


class SourceSettings(Section):
    """What the tables of all inputs have in common."""

    files: str | list[str] = []
    database: str | None = None  # a SQLAlchemy URL with no password
    query: str | None = None
    password_env: str | None = None  # the name of the variable that holds the password
    timeout_seconds: float = Field(default=600.0, gt=0, le=604_800)  # for a query or an address

    # Meaning → header. "" leaves the meaning unused; the cost may be the sum of a list of headers.
    columns: dict[str, str | list[str]] = {}
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    sheet: str | int | list[str | int] | None = None
    header_line: int | None = Field(default=None, ge=1)
    blanks: list[str] = []  # further ways to write "no value" in dates and numbers
    pad_units: int | None = Field(default=None, ge=1, le=100)  # digits, where zeros were lost
    keep: dict[str, list[str]] = {}
    drop: dict[str, list[str]] = {}

    _converts_to: str | None = PrivateAttr(default=None)

    @field_validator("columns")
    @classmethod
    def _only_cost_is_a_sum(cls, columns: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        for meaning, headers in columns.items():
            if isinstance(headers, list) and meaning != "cost":
                raise ValueError(f"only cost can be a list of headers; give {meaning} one")
            if isinstance(headers, list) and not (headers and all(headers)):
                raise ValueError("list the headers whose amounts add up to the cost")
        return columns

    @field_validator("sheet")
    @classmethod
    def _names_a_sheet(cls, sheet: object) -> object:
        if sheet == []:
            raise ValueError("list the sheets to read, or leave `sheet` out")
        return sheet

    @field_validator("encoding")
    @classmethod
    def _is_a_text_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "a".encode(name)
            except LookupError:
                raise ValueError('this is not a known encoding; try "utf-8" or "cp1252"') from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _can_part_fields(cls, mark: str | None) -> str | None:
        if mark is not None and (not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
            raise ValueError('this cannot separate fields; try ",", ";", "|" or "\\t"')
        return mark

    @field_validator("files")
    @classmethod
    def _addresses_hold_no_secret(cls, files: str | list[str]) -> str | list[str]:
        for address in filter(is_address, [files] if isinstance(files, str) else files):
            # Folders may have any name, such as token=7. The host and the options may not.
            telling = re.findall(r"\w+://[^/]*:[^/]*[^\d/].*@|\w+://[^/]*|\?.*", address)
            if any(without_secrets(part) != part for part in telling):
                raise SecretInSettingsError(
                    "An address in `files` holds a password, a key or a signature. Take it out, "
                    "and give it as the store's own tools take it, as in AWS_SECRET_ACCESS_KEY."
                )
        return files

    @field_validator("database")
    @classmethod
    def _holds_no_password(cls, url: str | None) -> str | None:
        if url is not None and _PASSWORD.search(unquote(url)):
            # Not a ValueError, because pydantic would quote the URL in its report of one.
            raise SecretInSettingsError(
                "`database` holds a password. Take it out, put it in an environment variable, "
                'and name that variable: password_env = "ERP_PASSWORD".'
            )
        return url

    @model_validator(mode="after")
    def _query_has_a_database(self) -> Self:
        if (self.query is None) != (self.database is None):
            raise ValueError("`query` and `database` go together: set both or neither")
        return self

    def converting_to(self, currency: str) -> Self:
        """These settings, in a project that has rates into its own `currency`."""
        copy = self.model_copy()
        copy._converts_to = currency.upper()
        return copy

    @property
    def converts_to(self) -> str | None:
        """The project's currency, if the costs may be in others."""
        return self._converts_to

    @property
    def marks(self) -> dict[str, dict[str, list[str]]]:
        """The settings that mark rows as of another kind than paid claims, by name."""
        return {}

    @property
    def is_set(self) -> bool:
        return bool(self.files or self.query)

    @property
    def headers(self) -> dict[str, str]:
        """`columns` with one header for each key: a sum's further terms are "cost+1", "cost+2"."""
        return {
            f"{meaning}+{place}" if place else meaning: header
            for meaning, named in self.columns.items()
            for place, header in enumerate([named] if isinstance(named, str) else named)
        }

    @property
    def sheets(self) -> list[str | int]:
        """The names or numbers in `sheet`; none if it is not set."""
        if self.sheet is None:
            return []
        return self.sheet if isinstance(self.sheet, list) else [self.sheet]

    @property
    def patterns(self) -> list[str]:
        return [self.files] if isinstance(self.files, str) else self.files


class RepairsSettings(SourceSettings):
    """`[repairs]`."""

    shape: Literal["log", "unit-rows", "histories", "nevada"] = "log"
    covers: Literal["warranty", "all"] = "warranty"
    age_unit: str = "days"
    after_repair: Literal["stays", "leaves"] | None = None
    complete_from: date | None = None
    complete_through: date | None = None
    merge: dict[str, list[str]] = {}
    max_rejected: float = Field(default=0.05, ge=0, le=1)
    later_rows: LaterRows = "replace"  # what a later file's rows do to a claim's earlier ones
    # Whether the cost on a line is its own, or its whole claim's. By default the rows tell.
    cost_of: Literal["line", "claim"] | None = None
    cumulative: bool | None = None  # nevada: the cells are running totals; by default they tell

    # Header → values, as for `keep`.
    open: dict[str, list[str]] = {}  # failures whose cost is not settled
    recoveries: dict[str, list[str]] = {}  # money back from suppliers
    campaigns: dict[str, list[str]] = {}  # recalls, which are paid but are no failures

    # Values of the status column, where its own words do not tell.
    failed: list[str] = []  # unit-rows: the unit failed
    ends: list[str] = []  # histories: observation ends
    starts: list[str] = []  # histories: observation starts

    @model_validator(mode="after")
    def _log_starts_before_it_ends(self) -> Self:
        if (self.complete_from or date.min) > (self.complete_through or date.max):
            raise ValueError("`complete_from` is after `complete_through`")
        return self

    @model_validator(mode="after")
    def _only_lines_add_up(self) -> Self:
        if (self.later_rows == "add" or self.cost_of) and not self.has_lines:
            raise ValueError('`cost_of` and later_rows = "add" need the shape "log" or "histories"')
        return self

    @model_validator(mode="after")
    def _only_rows_are_marked(self) -> Self:
        for name, rules in self.marks.items():
            if rules and self.shape == "nevada":
                raise ValueError(f"`{name}` marks claims, and a Nevada chart holds only counts")
        return self

    @property
    def marks(self) -> dict[str, dict[str, list[str]]]:
        return {"open": self.open, "campaigns": self.campaigns, "recoveries": self.recoveries}

    @property
    def has_lines(self) -> bool:
        """Whether a claim can be several rows."""
        return self.shape in ("log", "histories")


class UnitsSettings(SourceSettings):
    """`[units]`."""

    shape: Literal["list", "sales-totals"] = "list"
    sale_timing: Literal["start", "middle", "end"] = "middle"
    later_rows: LaterRows = "replace"  # what a later file's totals do to a month's earlier ones
    last_sale: date | None = None  # says that sales really ended, and that no export is missing

    @model_validator(mode="after")
    def _only_totals_add_up(self) -> Self:
        if self.later_rows == "add" and self.shape != "sales-totals":
            raise ValueError('later_rows = "add" needs shape = "sales-totals"')
        return self

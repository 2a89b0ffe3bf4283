"""`[publish]`: the team's own database, which gets a copy of the public views."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from .section import Section
from .sources import SourceSettings


class PublishSettings(Section):
    database: str | None = Field(default=None, min_length=1)  # a SQLAlchemy URL with no password
    # pydantic keeps the name `schema` for itself.
    schema_name: str | None = Field(default=None, alias="schema", min_length=1, max_length=63)
    password_env: str | None = None  # the name of the variable that holds the password
    timeout_seconds: float = Field(default=600.0, gt=0, le=604_800)

    @field_validator("database")
    @classmethod
    def _holds_no_password(cls, url: str | None) -> str | None:
        return SourceSettings(database=url, query=url and "").database

    @model_validator(mode="after")
    def _names_a_database(self) -> Self:
        if self.model_fields_set and self.database is None:
            raise ValueError(
                'set database, such as database = "postgresql://reserves@host/finance"'
            )
        return self

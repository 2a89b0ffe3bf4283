"""When two spellings name the same product or component."""

DEFAULT_NAME = "all"


def name_key(name: str) -> str:
    """Names that differ only in case or spaces share a key."""
    return "".join(name.split()).casefold()

"""From files to segments: loading, checking, and the notes on the data."""

"""All access to DuckDB."""

"""The work of each task as plain functions, so that commands without a flow need no Prefect."""

"""The commands that read a project and write nothing."""

"""Charts as plain geometry, which the template `parts.html` turns into SVG."""

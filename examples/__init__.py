"""The example projects that `garansi demo` writes."""

"""One module for each group of `footfall` commands, each with an `add_parsers` function."""

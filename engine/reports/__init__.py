"""Sheets, diagrams, previews and the files that commands leave."""

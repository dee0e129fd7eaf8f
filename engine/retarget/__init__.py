"""One body's motion on another."""

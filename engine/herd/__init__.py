"""A motion cycle from one picture of many animals."""

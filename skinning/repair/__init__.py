"""Cures for what the analysis finds: a character in, a character out."""

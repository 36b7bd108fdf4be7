"""Inputs that the tests make for themselves, without the package's writers."""

"""Pointwise formulas as data: built by arithmetic or parsed from text, then differentiated, evaluated or compiled."""

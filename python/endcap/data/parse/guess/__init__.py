"""Guess the columns that no usual spelling names, from their headers' words and their cells."""

from endcap.data.parse.guess.decision import Guess, guess_columns

__all__ = ["Guess", "guess_columns"]

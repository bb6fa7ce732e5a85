"""The error that bad input raises, and the wording that messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message gives the file, the row or key, the cause and a remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def spans(values: Iterable[int]) -> str:
    """Years or ages in short, as in '1950-1952, 1960'."""
    runs: list[list[int]] = []
    for value in sorted({int(value) for value in values}):
        if runs and value == runs[-1][1] + 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def of_draws(share: float) -> str:
    """A share that is above zero must not be shown as none."""
    return f"{share:.1%} of draws" if share >= 0.001 else "under 0.1% of draws"


def chance(probability: float) -> str:
    """A sample of draws cannot show that anything is impossible or certain."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"

"""Prints Markdown tables a row at a time, so that an interrupted comparison keeps what it has measured."""

import math


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def rounded(number: float) -> str:
    """Two decimals, or more where those would leave fewer than two digits."""
    decimals = max(2, 1 - math.floor(math.log10(number))) if number > 0 else 2
    return f"{number:,.{decimals}f}"


def seconds(number: float) -> str:
    return f"{rounded(number)} s"


def milliseconds(number_of_seconds: float) -> str:
    return f"{rounded(number_of_seconds * 1e3)} ms"


def megabytes(number: float) -> str:
    return f"{number:,.0f} MB"

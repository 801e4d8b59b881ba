"""A line of customers as runs: pairs of a kind of customer and how many of them stand together.

Neighbouring runs always differ in kind, so each line has just one form. Where the order does not
matter, the runs are kept sorted by kind, and then they are simply the count of each kind.
"""

Runs = tuple[tuple[int, int], ...]


def length(runs: Runs) -> int:
    """The number of customers."""
    total = 0
    for _, count in runs:
        total += count
    return total


def joined(front: Runs, back: Runs) -> Runs:
    """One line followed by another."""
    if front and back and front[-1][0] == back[0][0]:
        return (*front[:-1], (back[0][0], front[-1][1] + back[0][1]), *back[1:])
    return front + back


def with_more(runs: Runs, place: int, kind: int, more: int = 1) -> Runs:
    """The line with more customers, just before the run in this place."""
    return joined(joined(runs[:place], ((kind, more),)), runs[place:])


def with_more_sorted(runs: Runs, kind: int, more: int = 1) -> Runs:
    """The line with more customers, before the first run of a later kind."""
    for place, (other, count) in enumerate(runs):
        if other == kind:
            return (*runs[:place], (kind, count + more), *runs[place + 1 :])
        if other > kind:
            return (*runs[:place], (kind, more), *runs[place:])
    return (*runs, (kind, more))


def without_one(runs: Runs, place: int) -> Runs:
    """The line with one customer fewer in the run in this place."""
    kind, count = runs[place]
    if count > 1:
        return (*runs[:place], (kind, count - 1), *runs[place + 1 :])
    return joined(runs[:place], runs[place + 1 :])


def with_one_changed(
    runs: Runs, place: int, new_kind: int, keeps_order: bool
) -> list[tuple[int, Runs]]:
    """The lines in which one customer of a run has a new kind, each with the ways to get it."""
    kind, count = runs[place]
    if not keeps_order:
        return [(count, with_more_sorted(without_one(runs, place), new_kind))]
    lines = []
    for ahead in range(count):
        parts = (kind, ahead), (new_kind, 1), (kind, count - ahead - 1)
        middle = tuple(part for part in parts if part[1])
        lines.append((1, joined(joined(runs[:place], middle), runs[place + 1 :])))
    return lines

"""Sets of record numbers within one segment, as sorted ranges that neither touch nor overlap."""

from collections.abc import Iterable, Sequence

Range = tuple[int, int]  # from the first number up to, but without, the second
Ranges = list[Range]


def union(*sets: Iterable[Sequence[int]]) -> Ranges:
    joined: Ranges = []
    for start, end in sorted((each[0], each[1]) for ranges in sets for each in ranges):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif start < end:
            joined.append((start, end))
    return joined


def minus(kept: Iterable[Sequence[int]], *dropped: Iterable[Sequence[int]]) -> Ranges:
    left: Ranges = []
    cuts, first = union(*dropped), 0
    for start, end in union(kept):
        while first < len(cuts) and cuts[first][1] <= start:
            first += 1
        at = first
        while at < len(cuts) and cuts[at][0] < end:
            if start < cuts[at][0]:
                left.append((start, cuts[at][0]))
            start, at = cuts[at][1], at + 1
        if start < end:
            left.append((start, end))
    return left


def common(one: Ranges, other: Ranges) -> Ranges:
    return minus(one, minus(one, other))


def place_of(fact: str) -> tuple[str, int]:
    """A fact's segment and number. The number is -1 if the id is not one of ours."""
    segment, _, number = fact.partition("-")
    return segment, int(number) if len(number) == 8 and number.isascii() and number.isdigit() else -1


def of_ids(facts: Iterable[str]) -> dict[str, Ranges]:
    found: dict[str, Ranges] = {}
    for segment, number in map(place_of, facts):
        found.setdefault(segment, []).append((number, number + 1))
    return {segment: union(found[segment]) for segment in sorted(found)}

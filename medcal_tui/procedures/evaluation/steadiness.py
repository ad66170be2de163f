"""Whether a device has reached the steady state that its procedure asks for."""

from collections.abc import Sequence
from decimal import Decimal

from medcal_tui.procedures.model import Steadiness


def steady_seconds(rule: Steadiness, log: Sequence[tuple[float, str]]) -> float:
    """How long the log has stayed within the rule's band about where that stretch began.

    It is steady once this reaches `rule.seconds`. A silence longer than a quarter of that time shows nothing,
    so the count starts again after it.
    """
    if not log:
        return 0.0
    end = after = start = log[-1][0]
    low = high = Decimal(log[-1][1])
    for elapsed, text in reversed(log):
        value = Decimal(text)
        low, high = min(low, value), max(high, value)
        if high - low > 2 * rule.within or after - elapsed > rule.seconds / 4:
            break
        if max(high - value, value - low) <= rule.within:
            start = elapsed
        after = elapsed
    return float(end - start)

"""How far ahead a forecast of the evidence looks."""


def horizon(now: float, first_step: float) -> list[float]:
    """Ever longer steps into the future, for following the expected evidence."""
    step, ends = max(first_step, now / 8), []
    for _ in range(20):
        now += step
        step *= 1.35
        ends.append(now)
    return ends

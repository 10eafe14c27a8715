"""Shares in sentences."""


def percent(share: float) -> str:
    """To two figures. Only the whole is 100%, and only nothing is 0%."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.999 < share < 1 - 1e-12:  # nearer than that, it is the rounding of a sum
        return "over 99.9%"
    if 0.99 < share <= 0.999:
        return f"{share:.1%}"
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"

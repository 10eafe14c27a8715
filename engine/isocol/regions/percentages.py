"""Shares in sentences and tables. Only the whole is 100%."""

_WHOLE = 1 - 1e-12  # nearer to 1 than this, a share is the rounding of a sum


def percent(share: float) -> str:
    """To two figures. Only nothing is 0%."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.999 < share < _WHOLE:
        return "over 99.9%"
    if 0.99 < share <= 0.999:
        return f"{share:.1%}"
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def tabulated(share: float) -> str:
    """To one decimal."""
    return f"{min(share, 0.999) if share < _WHOLE else share:.1%}"

"""Which map is drawn large, and which small ones stand beside it."""

from collections.abc import Collection

MAPS = ("smallest_leak", "estimate", "true_field", "uncertainty", "score")  # the most wanted first
INSETS = 3


def arrange(available: Collection[str], wanted: str, is_survey: bool) -> tuple[str, list[str]]:
    """Return the names of the large map, which may be still to come, and of the small ones."""
    large = wanted or ("smallest_leak" if is_survey and "smallest_leak" in available else "estimate")
    return large, [name for name in MAPS if name in available and name != large][:INSETS]

"""How far a file may expand. A small one can describe more than any machine holds."""

from ...errors import IsocolError

VERTICES = 100_000_000  # that curves and a drawing's blocks become
VERTICES_PER_ENTITY = 20  # what an entity counts for, beside its own
BLOCK_DEPTH = 100
ARCHIVE_BYTES = 500_000_000  # an archive may unpack to this, or to so many times its size:
ARCHIVE_RATIO = 300
WORKBOOK_BYTES = 100_000_000  # unpacked: about 400,000 rows of five cells
RANGE_CELLS = 5_000_000  # in a workbook's merged cells and links
CELLS = 500_000_000  # of a table that is held in memory, with the empty ones
ENTITY_CHARACTERS = 8_000_000  # of XML
VIEW_ROWS = 20_000_000


def check(amount: float, limit: int, what: str, remedy: str) -> None:
    """``what`` is a sentence, with {} for the amount."""
    if not amount <= limit:
        before, _, after = what.rpartition("{}")
        shown = f"{amount:,.0f}" if amount < 1e15 else "over 10¹⁵"
        raise IsocolError(f"{before}{shown}{after}, and the limit is {limit:,}. {remedy}.")

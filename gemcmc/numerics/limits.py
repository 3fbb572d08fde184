"""Stated limits, checked before anything is allocated."""

from dataclasses import dataclass

from gemcmc.numerics.errors import LimitError


@dataclass(frozen=True)
class Limit:
    what: str
    most: int
    way_round: str
    way_round_as_flag: str | None = None

    def check(self, size: float) -> None:
        if size > self.most:
            raise LimitError(
                f"{self.what} comes to {int(size):,}, and the limit is {self.most:,}.",
                self.way_round,
                self.way_round_as_flag,
            )


_GROUP_ROWS = "Put equal times in one row with a count."

ROWS = Limit("The number of rows", 5_000_000, _GROUP_ROWS)
UNITS = Limit("The number of units", 10**12, "Fit a random sample of the units.")
FILE_BYTES = Limit("The file's size in bytes", 100_000_000, f"Drop unused columns. {_GROUP_ROWS}")
WORKBOOK_BYTES = Limit("The workbook's unpacked size in bytes", 200_000_000, "Save it as CSV.")
COLUMNS = Limit("The number of columns", 2_000, "Keep only the columns that describe lifetimes.")
MODES = Limit("The number of failure modes", 50, "Merge the rare ones into one, such as other.")
BATCHES = Limit(
    "The number of batches", 10_000, "Check that the column does not name single units."
)
EFFECTS = Limit(
    "The size of the batch effects' draws (draws × chains × batches)",
    100_000_000,
    "Keep fewer draws.",
    "Lower --draws.",
)
CHAINS = Limit("The number of chains", 1_000, "Run fewer, longer chains.")
DRAWS = Limit(
    "The number of kept draws (draws × chains)",
    10_000_000,
    "Keep fewer draws; thin= lengthens a chain without keeping more.",
    "Lower --draws; --thin lengthens a chain without keeping more.",
)
POINTWISE = Limit(
    "The size of a pointwise array (draws × chains × units)",
    50_000_000,
    "Sample fewer draws, or use compare_models, which works through the rows in blocks.",
    "Lower --draws.",
)
VALUES = Limit(
    "The size of a quantity's draws (draws × chains × times)",
    50_000_000,
    "Ask for fewer times at once; estimate and interval take any number.",
)
STEPS = Limit("The length of one chain (warmup + draws × thin)", 10**10, "Run shorter chains.")

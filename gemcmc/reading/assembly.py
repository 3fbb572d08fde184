"""Turn columns with known roles into `Lifetimes`."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError, RowError
from gemcmc.reading.advice import ask, listed, quoted
from gemcmc.reading.columns.ages import Ages
from gemcmc.reading.columns.overlooked import (
    refuse_overlooked_flags,
    warn_of_unknown_cells,
    warn_of_unmarked_survivors,
)
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.columns.spans import elapsed
from gemcmc.reading.columns.states import States, names_kinds, read_states
from gemcmc.reading.columns.unused import covariates_of, unused_columns
from gemcmc.reading.names import Kind, kind_of, stem
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import MISSING
from gemcmc.reading.values.numerals import (
    parse_numbers,
)
from gemcmc.vocabulary.lifetimes import Lifetimes

_NO_LOWER_BOUND = MISSING | {"-inf", "-infinity"}
_NO_UPPER_BOUND = MISSING | {"inf", "+inf", "infinity", "+infinity", "∞", "+"}
_STILL_WORKING = "that the unit was still working"
_CORRECT = "Correct one of the two."


@dataclass
class Assembly:
    """One reading of a table. It keeps what it decided, for the account given afterwards."""

    table: Table
    roles: Roles
    options: Options
    ages: Ages = field(init=False)
    flag_rule: str | None = None
    # The table's row for each row of the data, and the columns that have no role.
    origin: NDArray[np.intp] = field(init=False)
    unused: dict[str, Column] = field(init=False)
    _entry: Floats | None = field(default=None, init=False)

    def lifetimes(self) -> Lifetimes:
        roles = self.roles
        counting = ("counts", "failed", "censored") if self.has_tallies else ("counts",)
        self.ages = Ages(
            self.table, roles, self.options, [roles[r] for r in counting if r in roles]
        )
        if "survivor_ages" in roles:
            return self._from_two_lists()
        if "lower" in roles:
            lower, upper = self._from_bounds()
        else:
            lower, upper = self._from_times() if "time" in roles else self._from_start_and_end()
        if "entry" in roles and self._entry is None:
            self._entry = self.ages.numbers(roles["entry"])
        self._refuse_idle_options()
        counts = parse_numbers(roles["counts"], self.ages.mark) if "counts" in roles else None
        entry, rows = self._entry, len(lower)
        if self.has_tallies:
            counts = self._tallies(rows, counts)
            # Each row becomes its failures, then its survivors. A tally of no failures must not
            # be refused for standing at time 0.
            survival = np.where(upper < np.inf, upper, lower)
            upper = np.append(np.where(counts[:rows] == 0, np.inf, upper), np.full(rows, np.inf))
            lower = np.append(lower, survival)
            entry = None if entry is None else np.tile(entry, 2)
        return self._built(lower, upper, counts, entry, rows)

    def _built(
        self, lower: Floats, upper: Floats, counts: Floats | None, entry: Floats | None, rows: int
    ) -> Lifetimes:
        """The data, whose rows go once or twice through the table's."""
        origin = np.arange(len(lower)) % rows
        self.origin = origin if counts is None else origin[counts > 0]
        self.unused = unused_columns(self.roles, self.table)
        covariates = covariates_of(self.unused, self.table, self.ages.evident_mark, rows).take(
            origin
        )
        try:
            return Lifetimes.from_intervals(
                lower, upper, counts=counts, entry=entry, covariates=covariates
            )
        except RowError as error:
            raise self._placed(error, error.position % rows) from None

    @property
    def has_tallies(self) -> bool:
        """Whether failures and survivors are counted in columns of their own."""
        return "censored" in self.roles and ("failed" in self.roles or self.options.all_failed)

    def _tallies(self, rows: int, counts: Floats | None) -> Floats:
        failures, survivors = (
            parse_numbers(self.roles[role], self.ages.mark) if role in self.roles else np.ones(rows)
            for role in ("failed", "censored")
        )
        with np.errstate(over="ignore", invalid="ignore"):  # Lifetimes refuses what is not finite.
            return np.append(failures, survivors) * (1 if counts is None else np.tile(counts, 2))

    def _states(self) -> States | None:
        """What the flags say of each row, if there are flags."""
        states = None if self.has_tallies else read_states(self.roles, self.options)
        self.flag_rule = states.rule if states else None
        return states

    def _failed(self) -> NDArray[np.bool_] | None:
        return states.failed if (states := self._states()) else None

    def _require_all_failed(self) -> None:
        if not (self.options.all_failed or self.has_tallies):
            refuse_overlooked_flags(self.roles)

    def _from_times(self) -> tuple[Floats, Floats]:
        column = self.roles["time"]
        marked = self.ages.marked(column)
        times, beyond, before = marked.values, marked.beyond, marked.before
        states = self._states()
        failed = states.failed if states else None
        if states:
            before = before | states.before(column)
        if failed is not None:
            column.refuse(beyond & failed, "a survivor, but the row is marked failed", _CORRECT)
            column.refuse(before & ~failed, "a failure, but the row is marked censored", _CORRECT)
        elif beyond.any():
            self.table.notes.append("Times marked + or > are survivors.")
            if not (self.options.all_failed or self.has_tallies):
                warn_of_unmarked_survivors(self.roles, beyond)
        else:
            self._require_all_failed()
        working = beyond if failed is None else ~failed
        return np.where(before, 0, times), np.where(working, np.inf, times)

    def _from_two_lists(self) -> Lifetimes:
        self._refuse_idle_options()
        lists = [self.ages.numbers(self.roles[role], [""]) for role in ("time", "survivor_ages")]
        times, rows = np.concatenate(lists), len(lists[0])
        blank = np.isnan(times)
        times = np.where(blank, 1, times)
        upper = np.where(np.arange(2 * rows) < rows, times, np.inf)
        return self._built(times, upper, 1.0 * ~blank, None, rows)

    def _from_bounds(self) -> tuple[Floats, Floats]:
        roles = self.roles
        lower = self.ages.numbers(roles["lower"], _NO_LOWER_BOUND)
        upper = self.ages.numbers(roles["upper"], _NO_UPPER_BOUND)
        is_open = np.isnan(upper)
        roles["lower"].refuse(
            np.isnan(lower) & is_open, "and there is no upper bound either", "Give one of them."
        )
        inspected = kind_of(roles["lower"].name) is Kind.LAST_INSPECTED
        if not self.has_tallies and names_kinds(roles):
            states = self._states()
            assert states
            return states.bounds(lower, upper, roles, inspected)
        if inspected:
            roles["upper"].refuse(is_open, "but a number is needed", "Fill it in.")
            roles["lower"].refuse(
                np.isnan(lower) & (upper > 0) & self._failed_or_all(len(upper)),
                "so the failure could be exact or at any earlier age",
                "Repeat the time for an exact failure, or write 0.",
            )
        if not inspected and np.any(np.isnan(lower)):
            self.table.notes.append("A missing lower bound was taken as 0.")
            warn_of_unknown_cells(
                roles["lower"],
                np.isnan(lower),
                "that the failure could have come at any earlier age",
            )
        lower, upper = np.where(np.isnan(lower), 0, lower), np.where(is_open, np.inf, upper)
        if "state" in roles and not inspected and self._bounds_say_it_all(lower, upper):
            del roles.taken["state"]
            self.flag_rule = None
        failed = self._failed()
        if failed is None:
            if inspected:
                self._require_all_failed()
            warn_of_unknown_cells(roles["upper"], is_open, _STILL_WORKING)
            return lower, upper
        roles["upper"].refuse(failed & is_open, "but the row is marked failed", _CORRECT)
        if "state" in roles and not inspected:
            roles["state"].refuse(
                ~failed & ~is_open & (lower != upper),
                "but the bounds say that the unit failed between them",
                [
                    ({"failed": roles["state"].key}, "if it was still working at the upper bound"),
                    ({"ignore": roles["state"].key}, "to go by the bounds"),
                ],
            )
        survival = np.where(is_open, lower, np.maximum(lower, upper))
        return np.where(failed, lower, survival), np.where(failed, upper, np.inf)

    def _failed_or_all(self, rows: int) -> NDArray[np.bool_]:
        failed = self._failed()
        return np.ones(rows, bool) if failed is None else failed

    def _bounds_say_it_all(self, lower: Floats, upper: Floats) -> bool:
        """Whether a flag found by name only repeats the bounds; lifelines flags the exact rows."""
        try:
            failed = self._failed_or_all(len(lower))
        except DataError:
            if np.isinf(upper).any():
                return True
            raise
        informative = failed.any() or np.isinf(upper).any()
        return bool(informative and np.array_equal(failed, lower == upper))

    def _from_start_and_end(self) -> tuple[Floats, Floats]:
        spans = elapsed(self.roles, self.ages, self.table, self.options)
        self._entry = spans.get("entry")
        end, no_end = self.roles["end"], np.isnan(spans["end"])
        times = spans["end"]
        if "as_of" in spans:
            as_of = quoted(self.options.as_of or self.roles["as_of"].name)
            times = np.where(no_end, spans["as_of"], times)
            self.roles["start"].refuse(times < 0, f"which is after {as_of}", _CORRECT)
            self.table.notes.append(f"Units with no end were still working on {as_of}.")
        else:
            way = "with the date, or the column of dates, on which such units were last working"
            moment = "YYYY-MM-DD"
            if not self.ages.is_dated:
                moment, way = "NUMBER", "with the year or reading, or their column, when last seen"
            end.refuse(no_end, "so the unit's age is not known", [({"as_of": moment}, way)])
        states = self._states()
        failed = states.failed if states else None
        if failed is None:
            warn_of_unknown_cells(end, no_end, _STILL_WORKING)
            if stem(end.name).startswith("last") and not self.options.all_failed:
                raise ask(
                    f"Nothing says which units had failed by {end.label}.",
                    ({"failed": "COLUMN"}, "with the column that does"),
                    ({"failed": "all"}, "if every unit with an end failed then"),
                )
            self._require_all_failed()
            failed = ~no_end
        end.refuse(failed & no_end, "but the row is marked failed", _CORRECT)
        lower = np.where(states.before(end), 0, times) if states else times
        return lower, np.where(failed, times, np.inf)

    def _refuse_idle_options(self) -> None:
        """An option that changed nothing means that the table was not read as its user expects."""
        options = self.options
        if (options.failed_values or options.censored_values) and self.flag_rule is None:
            raise ask("No column of flags was found for those values.", ({"failed": "COLUMN"}, ""))
        if options.as_of and "start" not in self.roles:
            raise ask(
                "An as-of date applies to dates, but the lifetimes are plain numbers.",
                ({"start": "COLUMN", "end": "COLUMN"}, "or leave that option out"),
            )

    def _placed(self, error: RowError, row: int) -> DataError:
        columns = list(self.roles.taken.values())
        cells = listed(f"{column.label} is {quoted(column.cell(row))}" for column in columns)
        fault = error.fault.replace("counts has", "the count is")
        if "time" in self.roles or "start" in self.roles:
            fault = fault.replace("lower has", "the time is")
        # The command line's wording speaks of columns, which suits a table in Python too.
        return DataError(f"{columns[0].place(row)}, where {cells}: {fault}", error.flag)

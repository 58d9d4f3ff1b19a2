"""From the columns of cells to a series for each quantity, in the units of a bare number."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import setting
from msf_pyomo.plant.schema.control_room import OUTAGES
from msf_pyomo.quantities import money
from msf_pyomo.quantities.units import split_unit
from msf_pyomo.quantities.vocabulary import split_stage
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.tables import quality
from msf_pyomo.tables.account import DOUBTFUL, UNKNOWN, Account, Use, some_rows
from msf_pyomo.tables.align import Series
from msf_pyomo.tables.cells import (
    DecimalMark,
    as_price,
    is_gap,
    is_number,
    is_word,
    plain_numbers,
    read_numbers,
)
from msf_pyomo.tables.column import Column, Mask
from msf_pyomo.tables.header import none_recognised
from msf_pyomo.tables.layout import refuse_duplicates
from msf_pyomo.tables.names import TIME, Heading, is_unit, recognise, tidy, unit_text
from msf_pyomo.tables.roles import Roles, Value
from msf_pyomo.tables.sources import Unsaved
from msf_pyomo.tables.timing import Timing

_ALL = slice(None)


@dataclass
class Cells:
    """A table whose rows and columns are sorted out, and whose cells are yet to be read."""

    plant: Plant
    tagged: Mapping[str, Heading]
    roles: Roles
    column: Callable[[int], Column]
    delimiter: str
    account: Account

    def series(self) -> list[Series]:
        """Each quantity's values and times. Every column gets its line in the account."""
        roles, plant = self.roles, self.plant
        if not self.delimiter:
            self._refuse_unsaved()
        self._marks = DecimalMark(setting(plant, "tables.decimal_mark"), self.delimiter == ";")
        self._marks.learn(self.column(i).cells for i in self._numeric())
        self._refuse_counter()
        self.account.decisions += filter(None, [self._marks.decision])
        self._uses: dict[int, Use] = {}
        timing = self._timing()
        flags = {i: self.column(i) for value in roles.values for i in value.quality}
        marks = plant.get("tables.good_quality", ())
        good = quality.good_rows(flags, {i: roles.text(i) for i in flags}, marks, self.account)
        self._uses |= {i: Use(roles.text(i), "(quality)") for i in good}
        found = []
        by_tag: list[Use] = []
        for value, heading, rows in self._quantities(by_tag):
            if (split_stage(heading.name)[0] or 0) > plant.stage_count:
                raise InputError(
                    f'column "{heading.text}": {plant.name} has only {plant.stage_count} stages.'
                )
            is_bad = [~good[i][rows] for i in value.quality if i in good]
            series, use = self._read(value, heading, rows, is_bad)
            if value.heading:
                self._uses[value.index] = use
            else:
                by_tag.append(use)
            found.append(
                replace(series, **timing.of(value.time, rows)._asdict()) if timing else series
            )
        for i in range(len(roles.texts)):
            note = roles.unused.get(i, DOUBTFUL)
            self.account.uses.append(self._uses.get(i, Use(roles.text(i), note=note)))
        self.account.uses += by_tag
        self.account.unheaded = {roles.text(i) for i, text in enumerate(roles.texts) if not text}
        return found

    def labels(self) -> list[str]:
        """What the first column calls each row, if it stands before the values."""
        if not self.roles.is_wide or 0 not in self.roles.unused or not self.roles.samples[0]:
            return []
        column = self.column(0)
        return [tidy(column.cells[code]).removesuffix(".0") for code in column.codes]

    def _numeric(self) -> list[int]:
        """The indices of the columns that hold numbers, and so may show the decimal mark."""
        elapsed = [i for i in self.roles.times if self.roles.times[i].unit]
        numeric = (v for v in self.roles.values if not (v.heading and v.heading.takes_words))
        return [*(value.index for value in numeric), *elapsed]

    def _refuse_unsaved(self) -> None:
        """Refuse a workbook's formula that has no saved value, which would pass for a gap."""
        for i in (*(value.index for value in self.roles.values), *self.roles.times):
            column = self.column(i)
            if (wrong := column.where(lambda c: type(c) is Unsaved)).any():
                cause = "is a formula with no saved value. Open the workbook and save it again"
                raise column.refusal(wrong, self.roles.text(i), cause)

    def _refuse_counter(self) -> None:
        """Refuse `1,20` above `2,25` in a lone column: they may be decimals or numbered rows."""
        if len(self.roles.texts) > 1 or "tables.decimal_mark" in self.plant or not self.delimiter:
            return
        column = self.column(0)
        counts = [re.match(r"(\d+),", column.cells[code]) for code in column.codes[:50]]
        numbers = [int(count[1]) if count else -1 for count in counts]
        if len(numbers) > 1 and numbers in ([*range(n, n + len(numbers))] for n in (0, 1)):
            raise column.refusal(
                column.codes >= 0,
                self.roles.text(0),
                "is ambiguous: the comma may follow the row's number. Head that column too, or "
                'in the plant file set tables.decimal_mark to "comma"',
            )

    def _timing(self) -> Timing | None:
        """Read the time columns, if there are any."""
        roles = self.roles
        if not roles.values[0].time:
            return None
        for i, heading in roles.times.items():
            name = "(end)" if i in roles.end else "(duration)" if i == roles.duration else TIME
            note = "" if heading.name or name != TIME or i in roles.parts else "by what it holds"
            self._uses[i] = Use(roles.text(i), name, heading.unit, note)
        return Timing(self.plant, roles, self.column, self._marks, self.account)

    def _quantities(self, unknown: list[Use]) -> Iterator[tuple[Value, Heading, Any]]:
        """Yield each quantity's column, heading and rows. Unknown tags are added to `unknown`.

        In a wide table a quantity has all the rows of its column. In a long one it has the rows
        with its tag, in the first column in which any tag is recognised.
        """
        value, tagged = self.roles.values[0], self.tagged
        if value.heading:
            yield from ((v, v.heading, _ALL) for v in self.roles.values if v.heading)
            return
        for index in self.roles.tags:
            column = self.column(index)
            cells, codes = column.cells, column.codes
            if isinstance(cells, np.ndarray):
                codes, cells = pd.factorize(cells[codes], use_na_sentinel=False)
            # Two spellings of one tag are one series.
            texts = [tidy(c).removesuffix(".0") if isinstance(c, float) else tidy(c) for c in cells]
            groups, names = pd.factorize(np.array([text.casefold() for text in texts], object))
            spellings = dict(zip(groups.tolist()[::-1], texts[::-1], strict=True))
            found = {k: recognise(spellings[k], tagged) for k in range(min(len(names), 50_000))}
            known = {k: tag.heading.with_unit(tag.unit) for k, tag in found.items() if tag}
            if known := {k: heading for k, heading in known.items() if not heading.is_time}:
                break
        else:
            listed = [tidy(c) for i in self.roles.tags for c in self.column(i).cells[:20]]
            raise none_recognised(listed, "tag in its rows")
        refuse_duplicates(list(known.values()))
        self._uses[index] = Use(self.roles.text(index), "(tags)")
        self._uses[value.index] = Use(self.roles.text(value.index), "(values)")
        unit = re.search(r"[\[(].*", self.roles.texts[value.index])
        for k, heading in known.items():
            rows = np.flatnonzero((groups == k)[codes])
            yield value, heading.with_unit(unit_text(unit[0]) if unit else ""), rows
        unknown += [Use(spellings[k], note=UNKNOWN) for k in range(len(names)) if k not in known]

    def _read(
        self, value: Value, heading: Heading, rows: Any, flags: list[Mask]
    ) -> tuple[Series, Use]:
        """One quantity's values, without those that `flags` mark as bad, and how they were read.

        Plain numbers are converted all at once. Any other cell is parsed by itself.
        """
        column = self.column(value.index).take(rows)
        is_bad = np.any([np.zeros(len(column.codes), bool), *flags], axis=0)
        plain = plain_numbers(column.cells, self._marks)[column.codes]
        is_other = np.isnan(plain)
        is_blank = is_other.copy()
        if isinstance(column.cells, list):
            is_blank[is_other] = column.take(is_other).distinct().where(lambda cell: not cell)
        if heading.takes_words:
            words = [None if is_gap(cell) else tidy(cell) for cell in column.cells]
            values, units = np.array(words, object)[column.codes], [""]
        else:
            values, units, volumes = np.full(len(is_bad), np.nan), [], Volumes(self.plant)
            for unit_heading, has_unit in self._units(value, heading, rows):
                is_wanted = has_unit & ~is_bad
                quick, slow = is_wanted & ~is_other, is_wanted & is_other & ~is_blank
                values[quick] = read_numbers(plain[quick], unit_heading, self._marks, volumes)
                largest = np.nanmax(np.abs(values[quick]), initial=0.0)
                others = self._priced(column.take(slow).distinct(), unit_heading)
                values[slow] = self._parse(others, unit_heading, largest)
                units.append(unit_heading.unit or _unit_taken(column, unit_heading))
        is_flagged = is_bad & ~is_blank
        if is_flagged.any():
            where = some_rows(column.rows[is_flagged].tolist())
            self.account.doubts.append(
                f"{heading.name} is flagged as not good in {where}, and is taken as missing there."
            )
        counts = {"flagged": is_flagged.sum(), "missing": (pd.isna(values) & ~is_flagged).sum()}
        note = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        use = Use(heading.text, heading.name, ", ".join(dict.fromkeys(units)), note)
        # A row of its own says that the value is missing, and an empty outage that there is none.
        is_blank &= value.heading is not None and heading.name != OUTAGES
        return Series(heading.name, values, is_blank, column.rows), use

    def _units(self, value: Value, heading: Heading, rows: Any) -> Iterator[tuple[Heading, Any]]:
        """The heading with each unit that a column of units gives, and the rows that have it."""
        if value.unit is None:
            yield heading, True
            return
        column = self.column(value.unit).take(rows)
        texts = [unit_text(tidy(cell)) for cell in column.cells]
        filled = [text for text in dict.fromkeys(texts) if not is_gap(text)]
        # A column headed `Unit` may name the distiller, as 3, U3 or MSF-B.
        is_named = all(re.search(r"(^|[^m])\d$|(^|[ -])[A-Z]$", text) for text in filled)
        if filled and is_named and not any(is_unit(text, heading.kind) for text in filled):
            yield heading, True
            return
        self._uses[value.unit] = Use(self.roles.text(value.unit), "(units)")
        default_unit = filled[0] if len(filled) == 1 else ""
        for unit in dict.fromkeys(texts):
            has_unit = np.array([text == unit for text in texts])[column.codes]
            try:
                yield heading.with_unit(default_unit if is_gap(unit) else unit), has_unit
            except InputError as error:
                raise InputError(f"row {column.rows[has_unit.argmax()]}, {error}") from None

    def _priced(self, column: Column, heading: Heading) -> Column:
        """A column whose prices are each a number and then its unit. The currency is noted."""
        if not (heading.kind and heading.kind.is_money):
            return column
        cells = [as_price(cell, heading.unit) for cell in column.cells]
        units = {split_unit(c)[1] for c in cells if isinstance(c, str) and not is_word(c)}
        for unit in sorted({heading.unit, *units}):
            if is_unit(unit, heading.kind) and (currency := money.split(unit).currency):
                place = f'column "{heading.text}"'
                earlier = {f"the prices of {n}": c for n, c in self.account.currencies.items()}
                money.refuse_mixture(earlier | {place: currency})
                self.account.currencies[heading.name] = currency
        return replace(column, cells=cells)

    def _parse(self, column: Column, heading: Heading, largest: float) -> Any:
        """Parse cells that are not plain numbers. `largest` is the greatest size of the rest."""

        def is_heading(cell: str) -> bool:
            if not is_word(cell) or len(cell) < 2 or is_gap(cell):
                return False
            is_name = bool(recognise(cell, self.tagged))
            return is_name or is_unit(unit_text(tidy(cell)), heading.kind)

        if (wrong := column.where(is_heading)).any():
            cause = "starts a table with other headings or units. Give each table its own file"
            raise column.refusal(wrong, heading.text, cause)
        volumes = Volumes(self.plant)
        return column.read(
            lambda c: read_numbers(c, heading, self._marks, volumes, largest), heading.text
        )


def _unit_taken(column: Column, heading: Heading) -> str:
    """The unit to report for a column whose heading gives none."""
    first = next((cell for cell in column.cells if not is_gap(cell)), 0)
    if not is_number(first):
        return "in each cell"
    return f"{heading.kind.unit} (none given)" if heading.kind and heading.kind.unit else ""

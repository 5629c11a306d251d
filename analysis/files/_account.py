"""The account of how a file was read: the role of each column, and what that made of the rows."""

from dataclasses import dataclass

UNUSED = "unused"
_MOST_NAMED = 4


@dataclass(frozen=True)
class ColumnRole:
    """What one column was taken for. `position` counts from 1, as the flags do."""

    position: int
    header: str
    role: str


@dataclass(frozen=True, kw_only=True)
class Account:
    """How a file was read. Every column is listed, if only as "unused".

    `form` names the shape of the table or the program that saved it. A life table has `failures`, and a
    table of readings has `readings`. `warnings` tell of what was assumed, or left aside and might matter.
    """

    file: str
    form: str
    columns: tuple[ColumnRole, ...]
    units: int
    failures: int | None = None
    readings: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def line(self) -> str:
        """The account as one line of text, without its warnings."""
        if not self.columns:
            return f"Read {self.file} as {self.form}."
        roles: dict[str, list[str]] = {}
        for column in sorted(self.columns, key=lambda column: column.role == UNUSED):
            roles.setdefault(column.role, []).append(repr(column.header))
        parts = [f"{role} {_listed(headers, whole=role == UNUSED)}" for role, headers in roles.items()]
        made = _counted(self.units, "unit")
        if self.failures is not None:
            made += f", {self.failures:,} failed"
        if self.readings is not None:
            made += f", {_counted(self.readings, 'reading')}"
        return f"Read {self.file} as {self.form}: {'; '.join(parts)}. That makes {made}."


def _listed(headers: list[str], *, whole: bool) -> str:
    if whole or len(headers) <= _MOST_NAMED:
        return ", ".join(headers)
    return f"{headers[0]} to {headers[-1]} ({len(headers)} columns)"


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"

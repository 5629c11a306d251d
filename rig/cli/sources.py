"""Where a command's data comes from: a file with the flags that explain it, or stored runs."""

import functools
import inspect
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

from analysis import DataError
from rig.cli.formatting import printable
from rig.core.errors import InputError, RigError
from rig.core.events import CRITERIA

if TYPE_CHECKING:
    from analysis.files import Account, Columns, LifeTable, Paths, Series, Table
    from rig.store.reader import Reader

T = TypeVar("T")
Command = Callable[..., None]

_LARGE_BYTES = 5_000_000

# The accounts of the files that the running command has read. Its result shows the latest without being
# told, so that no command can leave it out.
_accounts: "ContextVar[list[Account]]" = ContextVar("accounts")

_COLUMN_FLAGS = {
    "time": "The column of times.",
    "value": "The column of values, or several as A,B. Of a run: the LED.",
    "unit": "The column that names the LEDs.",
    "failed": "The column in which 1 or yes marks a failure, or COLUMN=TEXT for another mark.",
    "censored": "The column in which 1 or yes marks a survivor, COLUMN=TEXT, or a list of survivors' times.",
    "count": "The column that counts the units of each row.",
    "lower": "The column of the last times seen working.",
    "upper": "The column of the first times seen failed.",
    "temperature": "The column of temperatures.",
    "current": "The column of a life table's currents.",
    "humidity": "The column of a life table's humidities.",
}
_FORMAT_FLAGS = {
    "time_unit": ("s|min|h|d", "The unit of times whose header names none."),
    "date_order": ("dmy|mdy|ymd", "The order of dates such as 03/04/2026."),
    "timezone": ("ZONE", "The zone of dates that have no offset, such as Europe/Prague."),
    "decimal": ("point|comma", "The decimal mark."),
    "encoding": ("NAME", "The text's encoding, such as cp1250."),
    "sheet": ("NAME", "The workbook's sheet."),
}


@dataclass(frozen=True)
class Source:
    """Where an analysis gets its data: a file, run folders or a server, with the flags that say how to read it."""

    file: Path | None = None
    dirs: tuple[Path, ...] = ()
    db: str | None = None
    run: str | None = None
    group: str | None = None
    criterion: str | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)  # those of Columns' fields that were given
    _marks: list[bool] = field(default_factory=list, repr=False, compare=False)  # of the file, once read

    @property
    def columns(self) -> "Columns":
        from analysis.files import Columns

        return Columns(group=self.group, **self.flags)

    def life(self) -> "LifeTable":
        """Read the file as a life table. A run's lives are read by `of_runs`, since they hold more."""
        from analysis.files import read_life

        return self._read(read_life)

    def paths(self, quantity: str = "voltage") -> "Paths":
        """Return the readings of "voltage", "wear", or a quantity that can be imported, such as "light"."""
        from analysis.files import read_paths

        if self.file is not None:
            other = None if quantity in ("voltage", "wear", "light") else quantity
            wanted = {"light": quantity == "light", "quantity": other}
            return replace(self, flags={**self.flags, **wanted})._read(read_paths)
        from rig.datasets.stored import paths_of

        with self.open_runs() as readers:
            return paths_of(readers, self.group, quantity, self.flags.get("value"))

    def series(self) -> "Series":
        """Return the file's one series or, of a run, the voltage of the LED that --value names."""
        from analysis.files import Series, read_series

        if self.file is not None:
            return self._read(read_series)
        found = self.paths("voltage")
        paths = found.paths
        if len(paths) > 1:
            raise InputError(f"choose one of the run's {len(paths)} LEDs, as in --value {paths[0].name}")
        return Series(paths[0].name, paths[0].value, paths[0].time, "h", "V", found.simulated)

    def table(self) -> "Table":
        from analysis.files import read_table

        return self._read(read_table)

    def serials(self) -> dict[str, str]:
        """Return the serial numbers of the runs' LEDs. A file names its LEDs itself."""
        if self.file is not None:
            return {}
        from rig.datasets.stored import serials_of

        with self.open_runs() as readers:
            return serials_of(readers)

    def simulated(self) -> bool:
        """Whether any of the runs is. A file tells once it has been read, if it is a run's export."""
        if self.file is not None:
            return any(self._marks)
        with self.open_runs() as readers:
            return any(reader.info.simulated for reader in readers)

    def open_run(self) -> "Reader":
        from rig.store.reader import open_run

        if len(self.dirs) > 1:
            raise InputError("this takes one run; give --dir once")
        return open_run(self.dirs[0] if self.dirs else None, self.db, self.run)

    @contextmanager
    def open_runs(self) -> "Iterator[list[Reader]]":
        with ExitStack() as stack:
            sources = [replace(self, dirs=(folder,)) for folder in self.dirs] or [self]
            readers = [stack.enter_context(source.open_run()) for source in sources]
            if len({reader.info.id for reader in readers}) < len(readers):
                raise InputError("one run is given twice, and its LEDs would count double")
            yield readers

    def _read(self, reader: Callable[..., T]) -> T:
        if (file := self.file) is None:
            raise InputError("this needs a file, not a run")
        large = file.is_file() and file.stat().st_size > _LARGE_BYTES
        with progress(f"Reading {file.name}", shown=large) as report:
            try:
                found = reader(file, self.columns, progress=report)
            except MemoryError:
                raise InputError(f"{file} does not fit in this machine's memory; split it by LED") from None
        self._marks.append(getattr(found, "simulated", False))
        if account := getattr(found, "account", None):
            note_read(account)
        return found


def note_read(account: "Account") -> None:
    """Have the running command's result say how its file was read."""
    _accounts.get([]).append(account)


def account_read() -> "Account | None":
    """Return the account of the file that the running command has read last, if it has read one."""
    return next(reversed(_accounts.get([])), None)


@contextmanager
def keeping_accounts() -> Iterator[None]:
    """Collect the accounts of one command. If it fails, their warnings may explain why, and are printed."""

    def is_shown_at_once(record: logging.LogRecord) -> bool:
        return not getattr(record, "accounted", False)

    logger, token = logging.getLogger("analysis.files"), _accounts.set([])
    logger.addFilter(is_shown_at_once)
    try:
        yield
    except (RigError, DataError):
        if account := account_read():
            for warning in account.warnings:
                print(printable(f"Warning: {warning}"), file=sys.stderr)
        raise
    finally:
        logger.removeFilter(is_shown_at_once)
        _accounts.reset(token)


@contextmanager
def progress(doing: str, *, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Show progress on standard error: as a bar in a terminal, and elsewhere as a line for each quarter."""
    if not shown or not sys.stderr.isatty():
        marks = [0.75, 0.5, 0.25, 0.0] if shown else []

        def line(fraction: float) -> None:
            while marks and fraction >= marks[-1]:
                print(f"{doing} ... {100 * marks.pop():.0f} %", file=sys.stderr, flush=True)

        line(0.0)
        yield line
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(doing, total=1.0)
        yield lambda fraction: bar.update(task, completed=min(fraction, 0.99))


def with_source(command: Command) -> Command:
    """Give a command whose first parameter is `source: Source` the FILE argument and the input flags."""
    return _with_inputs(command, "file or run")


def with_log(command: Command) -> Command:
    """Give a command that takes only a file of readings the FILE argument and the input flags."""
    return _with_inputs(command, "log")


def _with_inputs(command: Command, kind: Literal["file or run", "log"]) -> Command:
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
    taken = {flag for parameter in own for flag in _flags_of(parameter)}
    file, *options = _parameters(kind, taken)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        inputs = {p.name.removeprefix("source_"): given.pop(p.name) for p in (file, *options)}
        source = _source({name: value for name, value in inputs.items() if value not in (None, [])})
        if kind == "log" and source.file is None:
            raise InputError(f"{source.dirs[0]} is a run; give a file")
        with keeping_accounts():
            command(source, **given)

    parameters = [file, *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own), *options]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flags_of(parameter: inspect.Parameter) -> list[str]:
    # Inside Annotated, typer keeps an option's first flag in `default`.
    infos = [*getattr(parameter.annotation, "__metadata__", ()), parameter.default]
    words = [
        w for i in infos for w in (getattr(i, "default", None), *(getattr(i, "param_decls", None) or ()))
    ]
    flags = [word for word in words if isinstance(word, str) and word.startswith("--")]
    return flags or [f"--{parameter.name.replace('_', '-')}"]


def _parameters(kind: str, taken: set[str]) -> Iterator[inspect.Parameter]:
    def parameter(name: str, type_: Any, info: Any, default: Any = None) -> inspect.Parameter:
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(
            f"source_{name}", keyword, default=default, annotation=Annotated[type_, info]
        )

    def option(name: str, panel: str, metavar: str, words: str, type_: Any = str | None) -> inspect.Parameter:
        flag = f"--{name.replace('_', '-')}"
        flag += "-column" if flag in taken else ""  # the command has its own use for the short name
        return parameter(name, type_, typer.Option(flag, metavar=metavar, help=words, rich_help_panel=panel))

    argument = typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file.", show_default=False)
    if kind == "log":
        yield parameter("file", Path, argument, inspect.Parameter.empty)
    else:
        yield parameter("file", Path | None, argument)
        panel = "A run instead of a file"
        yield option("dir", panel, "FOLDER", "A run's folder; repeat to pool runs.", list[Path] | None)
        yield option("db", panel, "URL", "Read from this database instead of a folder.")
        yield option("run", panel, "NAME", "With --db: the run's name or id.")
        yield option("criterion", panel, "|".join(CRITERIA), "What counts as failure. Default: the plan's.")
    panel = "Columns: a header, a position from 1, or none"
    for name, words in _COLUMN_FLAGS.items():
        if kind != "log" or name in ("time", "value", "unit", "temperature"):
            yield option(name, panel, "COLUMN", words)
    yield option("group", panel, "NAME", "One group to take, or the column of groups.")
    yield option(
        "where", panel, "COLUMN=TEXT", "Only the rows that match; may be repeated.", list[str] | None
    )
    for name, (metavar, words) in _FORMAT_FLAGS.items():
        yield option(name, "What a file leaves open", metavar, words)


def _source(given: dict[str, Any]) -> Source:
    file, dirs = given.pop("file", None), tuple(given.pop("dir", ()))
    db, run, group, criterion = (given.pop(name, None) for name in ("db", "run", "group", "criterion"))
    if "where" in given:
        given["where"] = tuple(given["where"])
    if file is not None and (file / "run.sqlite").is_file():
        file, dirs = None, (file, *dirs)
    if sum((file is not None, bool(dirs), db is not None)) > 1:
        raise InputError("give a file, --dir or --db, but only one of them")
    if criterion not in (None, *CRITERIA):
        raise InputError(f"--criterion is one of {', '.join(CRITERIA)}, not {criterion!r}")
    if file is not None and (criterion or run):
        raise InputError(f"--{'criterion' if criterion else 'run'} is for a run, not a file")
    if file is None and (misplaced := [name for name in given if name != "value"]):
        raise InputError(f"--{misplaced[0].replace('_', '-')} is for a file, not a run")
    return Source(file, dirs, db, run, group, criterion, given)

"""Feed another database from a run's folder.

How far the copy has got is read from the copy itself, in the transaction that extends it. So whatever breaks,
and whenever, no row is lost or doubled, and an emptied server fills again.
"""

import json
import shlex
from pathlib import Path

from sqlalchemy import select

from rig.core.folder import RunFolder
from rig.store import bulk, catalogue, divergence, schema
from rig.store.database import Closable, Database
from rig.store.errors import StoreError, UnusableStoreError
from rig.store.formats import LIGHT_FORMAT
from rig.store.latest import DIVERGED, troubled
from rig.store.migrate import migrate, stored_format
from rig.store.mirror_batch import Amend, Batch, copied_so_far, last_number, next_batch, store_batch
from rig.store.reader import choose_run


class DivergedError(StoreError):
    """The copy holds rows of the run that its folder does not, so neither can be the other's continuation."""


class Mirror(Closable):
    """Copies a run from its folder to another database, one batch at each step.

    Nothing is opened before the first step, and a step that failed can simply be taken again.
    """

    def __init__(self, folder: RunFolder | Path, url: str, password: str | None = None) -> None:
        self._folder = folder if isinstance(folder, RunFolder) else RunFolder(folder)
        self._path = self._folder.database
        self._source: Database | None = None
        self._target = Database(url, write=True, password=password)
        self._format = 0  # of the copy, once a step has gone well
        self.name = self._target.name  # holds no password
        self.scans = 0  # the newest that the copy is known to have
        if self._target.path and self._target.path.resolve() == self._path.resolve():
            raise UnusableStoreError(f"{self.name} is the run's own database; it needs no copy")

    def close(self) -> None:
        self._target.close()
        if self._source:
            self._source.close()

    def step(self, amend: Amend | None = None) -> bool:
        """Copy one bounded batch, and say whether more remains. `amend` corrects the status on its way."""
        known, self._format = self._format, 0  # the server that answers after a failure may be a new one
        self._source = source = self._source or Database(self._path, write=False)
        with source.transaction() as here:
            run = choose_run(source, here, None)
            info, devices = catalogue.info_of(here, run), catalogue.devices_of(here, run)
            lit = (
                stored_format(source, here) >= LIGHT_FORMAT
                and last_number(here, run, schema.light.c.number) > 0
            )
        # Older rigs may share the server, so it keeps its format until a run needs a newer one.
        needed = LIGHT_FORMAT if lit else 1
        found = known if known >= needed else migrate(self._target, needed)
        with self._target.transaction() as there:
            key = catalogue.enter(there, info.id, info.name, info.simulated, info.started, devices)
            copied = copied_so_far(there, key, found)
            marks = divergence.landmarks(
                there, key, copied.light, copied.measurements_version, thorough=not known
            )
            # Closed again before the server is spoken to: one that hangs must not pin the folder's log.
            with source.transaction() as here:
                foreign = divergence.foreign_rows(here, run, marks, lit=lit)
                batch = Batch() if foreign else next_batch(here, run, devices, copied, lit)
                went_on = foreign and divergence.has_gone_on(here, run, marks)
            if not foreign:
                store_batch(there, key, devices, copied, batch, amend)
            elif went_on and (status := catalogue.status_of(there, key)):
                text = json.dumps(troubled(status, DIVERGED))
                bulk.insert(there, schema.state, [(key, "status", text)], replace=True)
        if foreign:
            address = str(self._target.path.absolute()) if self._target.path else self.name
            raise DivergedError(
                f"{self.name} has {foreign} of run {info.id} that {self._path} has not; the folder was "
                "restored from a backup or runs twice. Name another database for its copy, or discard the "
                f"copy that is there with `{copy_command(self._folder, address, '--replace')}`"
            )
        self._format, self.scans = found, batch.scan
        return batch.more

    def forget(self, run_id: str) -> None:
        """Delete all that the copy holds of a run, so that the next steps fill it afresh."""
        has_light = migrate(self._target, needed=1) >= LIGHT_FORMAT
        absent = (schema.qualities, *(() if has_light else (schema.light, schema.wavelengths)))
        with self._target.transaction() as there:
            key = there.scalar(select(schema.runs.c.run).where(schema.runs.c.id == run_id).with_for_update())
            for table in schema.metadata.tables.values():
                if key is not None and table not in absent:
                    there.execute(table.delete().where(table.c.run == key))


def copy_command(folder: RunFolder, *arguments: str) -> str:
    """Return the command that copies this run, as it can be typed in any folder."""
    return shlex.join(["rigd", "export", "database", *arguments, "--dir", str(folder.path.absolute())])

"""The output folder. Its files are replaced together or not at all, and only if they are ours.

A manifest in the folder lists each file that we wrote, with its hash and the command that wrote it.
"""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from profile_gen import InputError

MANIFEST = ".rollerform.json"
SHARED = ("summary.json", "report.html")  # every command replaces these
_STREAMED = "streamed"  # in place of the hash of a file that grew while the command ran

_Manifest = dict[str, list[str]]  # by path: the command, then the hashes that count as unedited


class OutputFolder:
    def __init__(self, folder: Path, command: str) -> None:
        self.folder, self._command = folder, command
        self.set_aside: list[str] = []  # the new names of files of ours that somebody had edited
        self.streamed: list[str] = []  # the files that this run wrote as it went

    def replace(self, files: Mapping[str, str | bytes]) -> None:
        """Write `files`, and remove what an earlier run of this command wrote and this one does not."""
        data = {
            name: body.encode("utf-8", "replace") if isinstance(body, str) else body
            for name, body in files.items()
        }
        with self._transaction(list(data)) as (staging, manifest):
            for index, body in enumerate(data.values()):
                (staging / f"new-{index}").write_bytes(body)
            hashes = {name: hashlib.sha256(body).hexdigest() for name, body in data.items()}
            # Should the process be killed from here on, both the old and the new files are still known as ours.
            self._save(
                manifest
                | {name: [self._command, hashes[name], *manifest.get(name, [])[1:]] for name in data},
                staging,
            )
            with self._without(self._outdated(manifest) | set(data), manifest, staging):
                placed = []
                try:
                    for index, name in enumerate(data):
                        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                        placed.append((staging / f"new-{index}").replace(self.folder / name))
                except BaseException:
                    for path in placed:
                        path.unlink()
                    raise
            kept = {name: entry for name, entry in manifest.items() if (self.folder / name).exists()}
            self._save(kept | {name: [self._command, hashes[name]] for name in data}, staging)

    @contextmanager
    def streaming(self, name: str, later: list[str]) -> Iterator[Path]:
        """A file to write during a run. The last run's results go first, and return if this one is refused."""
        with self._transaction([name, *later]) as (staging, manifest):
            self._save(manifest | {name: [self._command, _STREAMED]}, staging)
            with self._without(self._outdated(manifest) | {name, *later}, manifest, staging, InputError):
                self.streamed.append(name)
                yield self.folder / name

    def _outdated(self, manifest: _Manifest) -> set[str]:
        return {
            name for name, entry in manifest.items() if entry[0] == self._command or name in SHARED
        } - set(self.streamed)

    @contextmanager
    def _transaction(self, names: list[str]) -> Iterator[tuple[Path, _Manifest]]:
        manifest = self._load()
        for name in names:
            path = self.folder / name
            blocked = [p for p in path.parents if p.exists() and not p.is_dir()]
            if blocked or path.is_symlink() or path.is_dir() or (path.exists() and name not in manifest):
                raise InputError(
                    f"{(blocked or [path])[0]} is in the way, and is not a file that Rollerform wrote. "
                    "Move it, or choose another folder with -o"
                )
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rollerform-", dir=self.folder) as staging:
            yield Path(staging), manifest

    @contextmanager
    def _without(
        self,
        names: set[str],
        manifest: _Manifest,
        staging: Path,
        undo_on: type[BaseException] = BaseException,
    ) -> Iterator[None]:
        moved = []
        try:
            for index, name in enumerate(sorted(names)):
                path, hashes = self.folder / name, manifest.get(name, [])[1:]
                if not path.is_file() or path.is_symlink():
                    continue
                target = staging / f"old-{index}"
                if _STREAMED not in hashes and hashlib.sha256(path.read_bytes()).hexdigest() not in hashes:
                    target = next(p for n in count(1) if not (p := Path(f"{path}.edited-{n}")).exists())
                    self.set_aside.append(str(target))
                moved.append((path.replace(target), path))
            yield
        except undo_on:
            for target, path in moved:
                target.replace(path)
            raise
        for _, path in moved:
            for parent in path.relative_to(self.folder).parents[:-1]:
                with suppress(OSError):
                    (self.folder / parent).rmdir()

    def _load(self) -> _Manifest:
        """Entries that lead out of the folder are ignored."""
        try:
            entries = json.loads((self.folder / MANIFEST).read_bytes())["files"]
            inside = self.folder.resolve()
            return {
                name: list(entry)
                for name, entry in entries.items()
                if entry
                and ".." not in Path(name).parts
                and not Path(name).is_absolute()
                and inside in (inside / name).parents
            }
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return {}

    def _save(self, manifest: _Manifest, staging: Path) -> None:
        (staging / MANIFEST).write_text(
            json.dumps({"format": 1, "files": manifest}, indent=1, sort_keys=True)
        )
        (staging / MANIFEST).replace(self.folder / MANIFEST)

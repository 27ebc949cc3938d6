"""Channels from files, folders and zip archives."""

import hashlib
import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from threading import Event

from yure._core.errors import InputError
from yure._core.units import MOTIONS
from yure._records import limits
from yure._records.formats import AGENCIES, format_of, read_file, seismic, table
from yure._records.origin import File, Hints, NoRecordError, some
from yure._records.record import Channel, Record

_NEVER_RECORDS = {".toml", ".json", ".md", ".html", ".pdf", ".png", ".jpg", ".py", ".m", ".ini", ".log", ".tdms_index"}
_LEAST_ROWS_IN_A_FOLDER = 10
_MOST_NESTING = 2


@dataclass
class _Harvest:
    """What the files have given so far. Members of archives are unpacked into `scratch`."""

    hints: Hints
    scratch: Path
    channels: list[Channel] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inventories: list[File] = field(default_factory=list)
    unpacked_files: int = 0
    unpacked_bytes: int = 0


def from_paths(paths: Sequence[Path], hints: Hints) -> Record:
    """Read files, folders and archives into one record."""
    try:
        listed = [(path, _files_in(path)) for path in dict.fromkeys(paths)]
        with TemporaryDirectory(prefix="yure-") as scratch, _hashing(f for _, files in listed for f in files) as hashes:
            harvest = _Harvest(hints, Path(scratch))
            for path, files in listed:
                opened = [File(str(file), hints, path=file) for file in files]
                if path.is_dir() or _is_archive(opened[0]):
                    _take_collection(str(path), opened, harvest)
                else:
                    _take(opened[0], harvest)
            if not harvest.channels:
                raise NoRecordError(f"{paths[0]}: describes a station. Name its miniSEED or SAC files as well.")
            channels = seismic.calibrated(harvest.channels, harvest.inventories, harvest.notes)
            used = {Path(name) for name in (*(c.source for c in channels), *(f.name for f in harvest.inventories))}
            used |= {archive for member in used for archive in member.parents} | set(paths)
            digests = tuple((str(path), digest.result()) for path, digest in hashes.items() if path in used)
    except OSError as error:
        raise InputError(f"{error.filename or paths[0]}: cannot be read ({error.strerror}). Check the path.") from None
    return Record(tuple(channels), tuple(dict.fromkeys(harvest.notes)), digests)


@contextmanager
def _hashing(paths: Iterable[Path]) -> Iterator[dict[Path, Future[str]]]:
    """Hash the files beside the parsing. The work is dropped on leaving, so that a refusal need not wait for it."""
    dropped = Event()

    def digest(path: Path) -> str:
        sha256, buffer = hashlib.sha256(), bytearray(2**20)
        with path.open("rb") as stream:
            while not dropped.is_set() and (length := stream.readinto(buffer)):
                sha256.update(memoryview(buffer)[:length])
        return sha256.hexdigest()

    with ThreadPoolExecutor(1) as hasher:
        try:
            yield {path: hasher.submit(digest, path) for path in paths}
        finally:
            dropped.set()


def _files_in(path: Path) -> list[Path]:
    if path.is_dir():
        found = (file for file in path.rglob("*") if file.is_file() and not _is_hidden(file.relative_to(path)))
        files = list(islice(found, limits.MOST_FILES + 1))
        limits.require_few_files(str(path), len(files))
    elif path.exists() and not path.is_file():
        raise InputError(f"{path}: is a pipe or a device. Save the record as a file first.")
    else:
        files = [path]
    for file in files:
        limits.require_size(str(file), file.stat().st_size)
    return sorted(files, key=lambda file: _natural(str(file)))


def _is_hidden(path: PurePath) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)


def _natural(name: str) -> list[str | int]:
    """A key that sorts CHAN2 before CHAN10."""
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"([0-9]+)", name))]


def _is_archive(file: File) -> bool:
    """Whether this is a zip of files. Workbooks and NumPy's archives are zips too, and have to pass the limits."""
    if not file.head.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        if file.head.startswith(b"PK\x03\x04"):
            raise file.truncated("it begins as a zip archive and lacks the list of contents at its end") from None
        return False
    limits.require_few_files(file.name, len(members))
    limits.require_modest_expansion(file.name, file.size, sum(member.file_size for member in members))
    return format_of(file) is table


def _unpacked(files: Iterable[File], harvest: _Harvest, depth: int = 0) -> Iterator[File]:
    """Give the files, with each archive replaced by its members."""
    for file in files:
        if not _is_archive(file):
            yield file
        elif depth == _MOST_NESTING:
            raise file.error(f"lies within {depth} other archives, which is the limit. Unpack it first.")
        else:
            yield from _unpacked(_members(file, harvest), harvest, depth + 1)


def _members(file: File, harvest: _Harvest) -> list[File]:
    members = []
    with zipfile.ZipFile(file.path) as archive:
        listed = [m for m in archive.infolist() if not m.is_dir() and not _is_hidden(PurePath(m.filename))]
        harvest.unpacked_bytes += sum(member.file_size for member in listed)
        limits.require_size(file.name, harvest.unpacked_bytes)
        limits.require_few_files(file.name, harvest.unpacked_files + len(listed))
        for member in sorted(listed, key=lambda member: _natural(member.filename)):
            # Copies are numbered, so that no name in the archive decides where anything is written.
            harvest.unpacked_files += 1
            copy = harvest.scratch / str(harvest.unpacked_files)
            try:
                with archive.open(member) as packed, copy.open("wb") as target:
                    shutil.copyfileobj(packed, target)
            except Exception as error:  # each method of compression has errors of its own
                cause = "it is encrypted" if member.flag_bits & 1 else error
                raise file.error(f"{member.filename} cannot be unpacked ({cause}). Unpack it yourself.") from None
            members.append(File(f"{file.name}/{member.filename}", harvest.hints, path=copy))
    return members


def _take(file: File, harvest: _Harvest) -> None:
    if seismic.is_inventory(file):
        harvest.inventories.append(file)
    else:
        harvest.channels += read_file(file)
        harvest.notes += file.notes


def _take_collection(name: str, files: list[File], harvest: _Harvest) -> None:
    """Take the records in a folder or an archive, and say what else was there. A damaged record is an error."""
    files = list(_unpacked(files, harvest))
    harvest.inventories += [file for file in files if seismic.is_inventory(file)]
    files = [file for file in files if not seismic.is_inventory(file)]
    from_agency = any(format_of(file) in AGENCIES for file in files)
    passed: dict[str, list[File]] = {}
    found: list[tuple[File, list[Channel]]] = []
    for file in files:
        try:
            channels = _records_in(file, from_agency)
        except NoRecordError:
            channels = []
        if channels:
            found.append((file, channels))
        else:
            passed.setdefault("that hold no time record", []).append(file)
    if not found:
        contents = f" It holds {some(PurePath(file.name).name for file in files)}." if files else ""
        raise NoRecordError(f"{name}: holds no time record that yure can read.{contents}")
    agency = [channel for file, channels in found if format_of(file) in AGENCIES for channel in channels]
    for file, channels in found:
        if format_of(file) in AGENCIES and (reason := _superseded(channels[0], agency)):
            passed.setdefault(reason, []).append(file)
        else:
            harvest.channels += channels
            harvest.notes += file.notes
    for reason, others in passed.items():
        listed = some((PurePath(file.name).name for file in others), 4)
        harvest.notes.append(f"{PurePath(name).name or name}: passed over {len(others)} file(s) {reason}: {listed}")


def _records_in(file: File, from_agency: bool) -> list[Channel]:
    path = PurePath(file.name.casefold())
    if format_of(file) is not table:
        return read_file(file)
    # Agencies add spectra and remarks in text of their own, and phyphox describes the phone in meta/.
    beside = (from_agency and path.suffix != ".csv") or path.parent.name == "meta" or path.stem.startswith("readme")
    if beside or path.suffix in _NEVER_RECORDS:
        return []
    if file.size < 1000 and len(file.head.splitlines()) < _LEAST_ROWS_IN_A_FOLDER:
        return []
    channels = read_file(file)
    return channels if len(channels[0].values) >= _LEAST_ROWS_IN_A_FOLDER else []


def _superseded(channel: Channel, agency: list[Channel]) -> str | None:
    """Say why an agency's file only repeats another, if it does."""
    acceleration = MOTIONS["acceleration"]
    if channel.unit in ("m/s", "m") and any(other.unit == acceleration for other in agency):
        return "of velocity or displacement, as there are accelerations"
    stages = {other.metadata.get("stage") for other in agency if other.unit == acceleration}
    if channel.metadata.get("stage") == "uncorrected" and "corrected" in stages:
        return "of uncorrected data, as there are corrected ones"
    return None


def named_apart(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Add the file's name, its folder's or a number to channels that share a name, as results list them by name."""
    names = [channel.name for channel in channels]
    for depth in (1, 2):
        sources: dict[str, set[str]] = {}
        for name, channel in zip(names, channels, strict=True):
            sources.setdefault(name, set()).add(channel.source)
        for index, channel in enumerate(channels):
            if len(sources[names[index]]) > 1:
                path = PurePath(channel.source)
                file = "/".join(path.parts[-depth:])
                names[index] = file if channel.name == path.stem else f"{file}:{channel.name}"
    total, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = f"{name} #{seen[name]}" if total[name] > 1 else name
    return tuple(c if c.name == name else replace(c, name=name) for c, name in zip(channels, names, strict=True))

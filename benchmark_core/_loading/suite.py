"""Reads a TOML file as a suite. An instance file is a suite of one."""

import codecs
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmark_core._errors import InputError
from benchmark_core._loading.grid import MOST_INSTANCES, Table, axes_of, expand, merged
from benchmark_core._loading.holdings import HOLDINGS_RULES
from benchmark_core._loading.schema import SECTIONS, InstanceFile, SuiteFile, validate


@dataclass(frozen=True)
class Member:
    """An instance of a suite, validated but with its market not yet read."""

    settings: InstanceFile
    market_folder: Path
    place: str


@dataclass(frozen=True)
class Suite:
    name: str
    settings: SuiteFile
    members: tuple[Member, ...]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_suite(path: Path) -> Suite:
    settings = read_settings(path)
    name = settings.name or path.stem
    members: list[Member] = []
    for table, folder in _tables(settings, name, {}, path.parent, (path,)):
        alone = settings.instances is None and not settings.grid
        place = str(path) if alone else f"{path}, instance {table['name']}"
        with located(place):
            members.append(Member(validate(InstanceFile, table), folder, place))
        if len(members) > MOST_INSTANCES:
            raise InputError(f"{path}: has more than {MOST_INSTANCES:,} instances")
    return Suite(name, settings, tuple(members))


def read_settings(path: Path) -> SuiteFile:
    with located(path):
        try:
            raw = path.read_bytes()
            wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            table = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}") from None
        return validate(SuiteFile, table)


def _tables(
    settings: SuiteFile, name: str, inherited: Table, market_folder: Path, files: tuple[Path, ...]
) -> Iterator[tuple[Table, Path]]:
    """Each instance below `settings`, with the folder that its market's paths start from."""
    path = files[-1]
    own = {section: getattr(settings, section) for section in (*SECTIONS, "grid")}
    with located(path):
        own["grid"] = axes_of(settings.grid)
    own = _with_holdings_file_in(path.parent, own)
    if any(key.startswith("market.") for key in own["grid"]) or settings.market:
        market_folder = path.parent
    table: Table = merged(inherited, own) | {"name": name}
    if settings.instances is None:
        with located(path):
            for instance in expand(table, table.pop("grid")):
                yield instance, market_folder
        return
    for number, entry in enumerate(settings.instances):
        if isinstance(entry, str):
            file = path.parent / entry
            if any(file.resolve() == other.resolve() for other in files):
                raise InputError(f"{path}: instances[{number}]: {entry} lists itself")
            child = read_settings(file)
            yield from _tables(child, child.name or file.stem, table, market_folder, (*files, file))
        else:
            with located(f"{path}: instances[{number}]"):
                child = validate(SuiteFile, entry)
            yield from _tables(
                child, child.name or f"{name}-{number + 1}", table, market_folder, files
            )


def _with_holdings_file_in(folder: Path, table: Table) -> Table:
    """Anchor a holdings file to the file that names it, before another inherits the setting."""

    def anchored(setting: object) -> object:
        is_file = isinstance(setting, str) and setting not in HOLDINGS_RULES
        return str(folder / str(setting)) if is_file else setting

    if "holdings" in table["mandate"]:
        table = merged(table, {"mandate": {"holdings": anchored(table["mandate"]["holdings"])}})
    if axis := table["grid"].get("mandate.holdings"):
        table = merged(table, {"grid": {"mandate.holdings": list(map(anchored, axis))}})
    return table

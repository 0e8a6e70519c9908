"""Which files a city folder has, and what to say of a file or a setting that would be passed over."""

import fnmatch
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

_CLUTTER = (".", "~$", "__macosx", "thumbs.db", "desktop.ini", "readme", "licen")


def files_under(root: Path) -> list[Path]:
    """Less the hidden files, lock files and notes that collect in any folder."""
    return sorted(
        path
        for path in root.rglob("*")
        if path.is_file() and not any(p.lower().startswith(_CLUTTER) for p in path.relative_to(root).parts)
    )


def unknown_kind(stem: Path, kinds: str) -> str | None:
    """What to say of a file that has the right name and an ending that is not read."""
    found = sorted(path for path in stem.parent.glob("*") if path.name.lower().startswith(f"{stem.name}."))
    if not found:
        return None
    if found[0].suffix in (".cpg", ".dbf", ".prj", ".shx"):
        return f"{found[0]}: it is one part of a Shapefile; put {stem.name}.shp beside it"
    return f"{found[0]}: this kind of file is not read; save it as {kinds}, named in lower case"


def idle_patterns(city: Path, patterns: Iterable[str], folders: Iterable[str]) -> Iterator[str]:
    """A warning for each pattern that matches no file. One that misses its file leaves that file misread."""
    paths = chain(city.glob("*"), city.glob("traffic/*"), *(files_under(city / folder) for folder in folders))
    names = [path.relative_to(city).as_posix() for path in paths if path.is_file()]
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            meant = fnmatch.filter(names, f"*/{pattern}")
            mend = (
                f"write the path within the city folder, as in {meant[0]!r}" if meant else "mend or remove it"
            )
            yield f'{city / "city.toml"}: [files."{pattern}"] matches no file; {mend}'

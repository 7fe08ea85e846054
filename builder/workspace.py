"""The package laid out as it is installed, and the record of what each product was made from.

Cython finds `cimport tagloom.runtime.x` by path, and the models' compiler has to be imported, so
both need that layout. Products are judged by content, because pip installs Cython anew for each
build and a checkout changes files' times.
"""

import fcntl
import hashlib
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

FOLDERS = ("toolkit", "runtime", "compiler", "training", "grammars")
ROOT = Path("build", sysconfig.get_config_var("SOABI")).absolute()
SHARED = "tagloom.runtime._cython"
"""It has no source, and holds what Cython would put into each module, such as memoryviews."""


def sources(folders: Iterable[str] = FOLDERS) -> Iterator[Path]:
    """Without what an editable install leaves among them."""
    for folder in folders:
        for file in sorted(Path(folder).rglob("*")):
            if file.suffix not in (".so", ".tlm", ".pyc") and file.is_file():
                yield file


def installed(source: Path) -> Path:
    """toolkit/ is installed as `tagloom`, and the other folders inside it."""
    return Path("tagloom", *source.parts[source.parts[0] == "toolkit" :])


def module_name(source: Path) -> str:
    return ".".join(installed(source).with_suffix("").parts)


def path_of(module: str, suffix: str) -> Path:
    return ROOT / (module.replace(".", "/") + suffix)


def link_sources() -> None:
    wanted = {ROOT / installed(source): source.absolute() for source in sources()}
    for link in list(ROOT.rglob("*")):
        if link.is_symlink() and link.readlink() != wanted.get(link):
            link.unlink()
    for link, source in wanted.items():
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(source)


def digest(files: Iterable[Path], settings: object) -> str:
    contents = [(file.name, hashlib.sha256(file.read_bytes()).digest()) for file in files]
    return hashlib.sha256(repr((contents, settings)).encode()).hexdigest()


def is_fresh(product: Path, key: str) -> bool:
    stamp = _stamp(product)
    return product.exists() and stamp.exists() and stamp.read_text() == key


def refresh(product: Path, key: str, make: Callable[[], None], wait: bool = True) -> None:
    """Make it unless it is fresh. If another process is doing so, wait or leave it to that one."""
    with _stamp(product).open("a") as stamp:
        try:
            fcntl.flock(stamp, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        if not is_fresh(product, key):
            stamp.truncate(0)
            make()
            stamp.write(key)


def _stamp(product: Path) -> Path:
    return product.with_name(product.name + ".key")

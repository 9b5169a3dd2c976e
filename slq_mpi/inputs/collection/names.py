"""The names of matrices, and of the files that hold them."""

import os
import re
from pathlib import Path

# The paper's matrices, and the small lattice of its QCD family. They need no index.
PAPER = {
    "mhd1280b": "Bai/mhd1280b",
    "conf5.4-00l8x8-2000": "QCD/conf5_4-8x8-20",
    "conf5.0-00l4x4-1000": "QCD/conf5_0-4x4-10",
    "apache2": "GHS_psdef/apache2",
    "CurlCurl_3": "Bodendiek/CurlCurl_3",
    "thermal2": "Schmid/thermal2",
    "VCNT1000000std": "ELSES/VCNT1000000std",
}

# What may follow a name in the name of its file.
ENDINGS = (
    *(text + packed for text in (".mtx", "_A.mtx") for packed in ("", ".gz", ".bz2", ".xz")),
    *(".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar", ".zip"),
    *(".rb", ".mat", ".npz", ".npy", ".petsc", ".slqm"),
)

_NAME = re.compile(r"(\w[\w-]{0,99}/)?\w[\w-]{0,99}", re.ASCII)
_OLD_QCD_NAME = re.compile(r"conf(\d)\.(\d)-00l(\dx\d)-(\d\d)00", re.ASCII)


def is_name(text: str) -> bool:
    """Whether it can be `Name` or `Group/Name`. No such name can lead out of a folder."""
    return bool(_NAME.fullmatch(text) or _OLD_QCD_NAME.fullmatch(text))


def full_name(name: str) -> str | None:
    """`Group/Name`, where that is known without the index."""
    if old := _OLD_QCD_NAME.fullmatch(name):
        return "QCD/conf{}_{}-{}-{}".format(*old.groups())
    for short, full in PAPER.items():
        if name in (short, full, full.partition("/")[2]):
            return full
    return None


def spellings(name: str) -> list[str]:
    """The name, and the others that surely mean the same matrix."""
    if (full := full_name(name)) is None:
        return [name]
    shorts = [short for short in PAPER if PAPER[short] == full]
    return list(dict.fromkeys([name, full, full.partition("/")[2], *shorts]))


def file_with_stem(stem: Path) -> Path | None:
    paths = (f"{stem}{ending}" for ending in ("", *ENDINGS))
    return next((Path(path) for path in paths if os.path.isfile(path)), None)

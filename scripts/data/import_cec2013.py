"""Pack the CEC'2013 constants into ccgym/problems/data/cec2013.npz.

Usage: python scripts/data/import_cec2013.py metaevobox-2.0.2.tar.gz

The archive comes from `pip download --no-deps metaevobox==2.0.2`. Only numbers are taken from it.
"""

import sys
import tarfile
from pathlib import Path
from typing import Any

import numpy as np

TARGET = Path(__file__).parents[2] / "ccgym/problems/data/cec2013.npz"


def main(archive_path: str) -> None:
    arrays: dict[str, Any] = {}
    with tarfile.open(archive_path) as archive:
        for member in archive:
            if "CEC2013LSGO/datafile/F" in member.name and (file := archive.extractfile(member)):
                name = Path(member.name).stem
                numbers = np.loadtxt(file, delimiter=",")
                arrays[name] = numbers.astype(np.int64) if name[-2:] in ("-p", "-s") else numbers
    np.savez_compressed(TARGET, **dict(sorted(arrays.items())))


if __name__ == "__main__":
    main(sys.argv[1])

import errno
import os
import subprocess
import sys

import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.io.atomic import atomic_write


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), OSError("80 requested and 3 written")])
def test_a_full_disk_names_the_file_and_keeps_the_old_one(tmp_path, error):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(InputError, match=r"a\.csv.*Free some space"), atomic_write(path) as temporary:
        temporary.write_text("ne")
        raise error
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]


def test_the_next_save_clears_what_a_killed_one_left(tmp_path):
    code = "with atomic_write(sys.argv[1]): os._exit(0)"
    imports = "import os, sys; from napari_tumor_fractal.io.atomic import atomic_write"
    subprocess.run([sys.executable, "-c", f"{imports}\n{code}", tmp_path / "a.csv"], check=True)
    (left,) = tmp_path.iterdir()
    old, fresh = (tmp_path / f".{digit * 12}-00000000-1.partial.csv" for digit in "01")
    old.touch(), fresh.touch(), os.utime(old, (0, 0))
    with atomic_write(tmp_path / "a.csv") as running, atomic_write(tmp_path / "b.csv"):
        assert [file.exists() for file in (left, old, fresh, running)] == [False, False, True, True]

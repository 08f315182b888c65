import numpy as np
import pytest

import napari_tumor_fractal as ntf


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    """Examples may use `np` and `ntf`, and write files."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, ntf=ntf)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))

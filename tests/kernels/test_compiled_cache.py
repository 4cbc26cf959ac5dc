"""Compiled code and cached tiles are named by a hash that must cover every kernel."""

import os
import shutil
from pathlib import Path

import cnossos_kernels
from cnossos_kernels.compiler import options


def test_a_change_to_any_kernel_file_changes_the_hash(tmp_path, monkeypatch):
    copy = tmp_path / "kernels"
    shutil.copytree(Path(cnossos_kernels.__file__).parent, copy)
    monkeypatch.setattr(options, "__file__", str(copy / "compiler" / "options.py"))
    digests, paths = {options.source_digest.__wrapped__()}, list(copy.rglob("*.py"))
    for path in paths:
        path.write_bytes(path.read_bytes() + b"\n")
        digests.add(options.source_digest.__wrapped__())
    assert len(digests) == len(paths) + 1


def test_the_hash_is_the_same_for_a_checkout_with_windows_line_ends(tmp_path, monkeypatch):
    expected = options.source_digest()
    copy = shutil.copytree(Path(cnossos_kernels.__file__).parent, tmp_path / "kernels")
    for path in copy.rglob("*.py"):
        path.write_text(path.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")
    monkeypatch.setattr(options, "__file__", str(copy / "compiler" / "options.py"))
    assert options.source_digest.__wrapped__() == expected


def test_a_folder_that_refuses_files_is_tried_once_and_passed_over(tmp_path, monkeypatch):
    """On Windows, `os.access` calls such a folder writable, and `tempfile` then never gives up."""
    refused, open_file = [], os.open

    def refusing(path, *arguments, **named):
        if Path(path).is_relative_to(tmp_path / "locked"):
            refused.append(path)
            raise PermissionError(path)
        return open_file(path, *arguments, **named)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "locked"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "free"))
    monkeypatch.setattr(os, "open", refusing)
    assert options._cache_folder.__wrapped__().is_relative_to(tmp_path / "free")
    assert len(refused) == 1

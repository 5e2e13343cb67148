"""Finds the file that a `weights` setting names."""

from __future__ import annotations

import os
import re
from pathlib import Path

from perception.networks.base import WeightsError
from perception.networks.libraries import ultralytics


def locate(weights: str | Path) -> Path:
    """An existing path. One of Ultralytics' own models, named bare, is downloaded to the cache."""
    path, name = Path(weights).expanduser(), str(weights)
    if name and os.path.exists(path):
        return path.resolve()
    if re.fullmatch(r"(yolo|rtdetr)[\w.-]*\.pt", name):
        downloads = ultralytics().utils.downloads
        if name in downloads.GITHUB_ASSETS_NAMES:
            path = _cache() / name
            try:
                if not path.is_file():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    downloads.attempt_download_asset(path, retry=0, progress=False)
            except OSError as error:
                raise WeightsError(f"cannot download {name} to {path.parent}: {error}") from error
            if not path.is_file():
                raise WeightsError(f"cannot download {name} to {path.parent}")
            return path
    raise WeightsError(f"there are no weights at {name!r}. Name a file that Ultralytics loads.")


def _cache() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(root) if root else Path.home() / ".cache") / "trustcross"

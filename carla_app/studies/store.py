"""A study's folder: what it was made with, and each finished run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from carla_app.errors import BadInput
from carla_app.sim.outputs import dated_folder, replace, writing_to
from carla_app.studies.jobs import Row
from carla_app.studies.version import code_version

FORMAT_VERSION = 1  # of study.json, runs.jsonl and every study's CSV files
MANIFEST, RUNS, REPORT = "study.json", "runs.jsonl", "report.html"
ELSEWHERE = "Choose another --out, or delete the folder."


class Store:
    """Takes up earlier runs only if the same code made them with the same settings."""

    def __init__(
        self, path: Path | None, study: str, settings: Mapping[str, Any], runs: int | None
    ) -> None:
        """`runs` may grow from one command to the next. None is a study that cannot resume."""
        manifest = {
            "format_version": FORMAT_VERSION,
            "study": study,
            "code": code_version(),
            "runs": runs,
            "settings": settings,
        }
        self._manifest = json.loads(json.dumps(manifest, default=str))
        self.path = path or dated_folder(f"{study}-")
        self.results: dict[str, Row] = {}
        with writing_to(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise BadInput(f"--out {self.path} is a file. Name a folder.")
            self.path.mkdir(parents=True, exist_ok=True)
            self._check_same_study()
            self._load()
        self.write(MANIFEST, json.dumps(self._manifest, indent=2).encode() + b"\n")

    @property
    def names(self) -> list[str]:
        """Its folder, and each of its settings that may hold a path."""
        settings = self._manifest["settings"]
        listed = (value if isinstance(value, list) else [value] for value in settings.values())
        texts = [item for items in listed for item in items if isinstance(item, str)]
        return [str(self.path), *texts, *(key.removeprefix("the hash of ") for key in settings)]

    def add(self, key: str, result: Row) -> None:
        """Keep a finished run, on disk at once."""
        self.results[key] = result
        # The line break comes first, to end a line that a crash has cut short.
        with writing_to(self.path), (self.path / RUNS).open("ab") as file:
            file.write(b"\n" + json.dumps({"key": key, "result": result}).encode())

    def write(self, name: str, data: bytes) -> None:
        """Write one of the study's files, whole or not at all."""
        replace(self.path / name, data)

    def _check_same_study(self) -> None:
        outputs = [
            path.name
            for path in sorted(self.path.iterdir())
            if path.suffix in (".html", ".csv", ".png", ".json", ".jsonl") and path.name != MANIFEST
        ]
        if not (self.path / MANIFEST).exists():
            if outputs:
                raise BadInput(f"{self.path} holds {outputs[0]} already. {ELSEWHERE}")
            return
        earlier = self._read_manifest()
        if outputs and (difference := _difference(earlier, self._manifest)):
            raise BadInput(f"{self.path} holds results {difference}. {ELSEWHERE}")

    def _read_manifest(self) -> dict[str, Any]:
        try:
            earlier = json.loads((self.path / MANIFEST).read_bytes())
            if earlier["format_version"] == FORMAT_VERSION and isinstance(
                earlier["settings"], dict
            ):
                return {key: earlier[key] for key in self._manifest}
        except (ValueError, KeyError, TypeError):
            pass
        raise BadInput(f"{self.path / MANIFEST} is damaged, or in another format. {ELSEWHERE}")

    def _load(self) -> None:
        if not (self.path / RUNS).exists():
            return
        with (self.path / RUNS).open("rb") as file:
            for line in file:
                try:
                    run = json.loads(line)
                    self.results[run["key"]] = dict(run["result"])
                except (ValueError, KeyError, TypeError):
                    continue  # cut short, so it is run again


def _difference(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    if earlier["study"] != now["study"] or now["runs"] is None:
        return f"of an earlier `{earlier['study']}` study"
    if earlier["code"] != now["code"]:
        return f"of other code: version {earlier['code']}, and this is {now['code']}"
    for key in {**earlier["settings"], **now["settings"]}:
        then, value = earlier["settings"].get(key), now["settings"].get(key)
        if then != value:
            return f"of other settings: {key} was {then!r}, and is now {value!r}"
    if not isinstance(earlier["runs"], int) or earlier["runs"] > now["runs"]:
        return f"of --runs {earlier['runs']}, which a smaller study would replace"
    return None

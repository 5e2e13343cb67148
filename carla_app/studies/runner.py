"""A study in progress: its runs, spread over workers and stored as they finish."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.cli.progress import progress
from carla_app.errors import BadInput, SimulatorError
from carla_app.studies import cluster, workers
from carla_app.studies.jobs import Failure, Job, Row, Task, flatten, shell_line
from carla_app.studies.report import Report
from carla_app.studies.store import REPORT, Store
from carla_app.studies.version import code_version, file_digest, file_digests

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

# These flags change no run's result.
NOT_SETTINGS = ("study", "command", "out", "jobs", "scheduler", "runs", "world", "plot")
FAILURES_PRINTED = 5
HOPELESS = 20  # failures before any success, after which the rest are not tried


class Study:
    """Claims the --out folder, runs jobs into it, and finishes with a report."""

    def __init__(
        self, args: Namespace, base: Scenario | None = None, inputs: Iterable[Path] = ()
    ) -> None:
        """`base` and the files in `inputs` join the flags as what a resumed study must share."""
        self._args = args
        settings = {
            f"--{flag.replace('_', '-')}": value
            for flag, value in vars(args).items()
            if flag not in NOT_SETTINGS
        }
        files = {str(path): file_digest(path) for path in inputs}
        if base is not None:
            settings |= flatten(base.model_dump(mode="json"))
            files |= file_digests(base)
        settings |= {f"the hash of {name}": found for name, found in files.items()}
        self.store = Store(args.out, args.study, settings, getattr(args, "runs", None))
        self._inherited = set(self.store.results)  # from an earlier command
        self._failures: list[tuple[Job, Failure]] = []
        self._finished: list[tuple[Job, Row]] = []
        if (self.store.path / REPORT).exists():
            print(f"{self.store.path} holds this same study. Its report will be written again.")

    def run(self, jobs: Sequence[Job], what: str = "runs") -> list[Row]:
        """Each job's result and labels, in the order given. A run that failed has no row."""
        tasks = [Task(job, code_version(), job.file_digests()) for job in jobs]
        keys, results = [task.key for task in tasks], self.store.results
        waiting = {key: task for key, task in zip(keys, tasks, strict=True) if key not in results}
        total = len(set(keys))
        if self._inherited.intersection(keys):
            print(f"Resuming: {total - len(waiting):,} of {total:,} {what} are stored already.")
        try:
            if waiting:
                self._work(waiting, total, what)
        except (KeyboardInterrupt, SimulatorError):
            stored = len(results.keys() & set(keys))
            print(
                f"{stored:,} of {total:,} {what} are stored. To resume, repeat the command with "
                f"{shell_line(['--out', str(self.store.path)])}",
                file=sys.stderr,
            )
            raise
        finished = [
            (job, {**job.labels, **results[key], **job.labels})  # labels come first, and prevail
            for key, job in zip(keys, jobs, strict=True)
            if key in results
        ]
        if jobs and not finished:
            raise SimulatorError("every run failed. The commands above repeat the first few.")
        self._finished += finished
        return [row for _, row in finished]

    def list_collisions(self, report: Report, order: Callable[[Row], Any]) -> None:
        """Add each run that collided to the report, with its command, sorted by `order`."""
        collided = [(job, row) for job, row in self._finished if row.get("collisions")]
        jobs = [job for job, _ in sorted(collided, key=lambda pair: order(pair[1]))]
        if jobs:
            report.heading("Runs that collided")
            report.csv("collisions", [{**job.labels, "command": job.command} for job in jobs])
            report.commands([(job.name, job.command) for job in jobs], "collisions.csv")

    @contextmanager
    def report(self, title: str, source: str) -> Iterator[Report]:
        """Fill in the report. `source` is a sentence that names the world behind its figures."""
        report = Report(self.store, title, source, shell_line(self._args.command))
        if self._failures:
            report.heading(f"{len(self._failures):,} runs failed, and are in no figure below")
            failed = [
                {**job.labels, "error": why.reason, "command": job.command}
                for job, why in self._failures
            ]
            report.csv("failed", failed)
            report.commands([(row["error"], row["command"]) for row in failed], "failed.csv")
        else:
            (self.store.path / "failed.csv").unlink(missing_ok=True)  # they have now succeeded
        if late := sum(row.get("not_yet_due") or 0 for _, row in self._finished):
            note = f"{late:,} cars were not yet due when their runs ended, and are in no mean."
            report.text(note, echo=True)
        yield report
        print(f"The report is {report.save()}")
        if self._failures:
            raise SimulatorError(
                f"{len(self._failures):,} runs failed; failed.csv has the command that repeats "
                "each. Repeating this study's command tries only those again."
            )

    def _work(self, tasks: Mapping[str, Task], total: int, what: str) -> None:
        if self._args.scheduler:
            outcomes = cluster.run_on_cluster(tasks, self._args.scheduler)
        else:
            outcomes = workers.run_locally(tasks, self._args.jobs or workers.cores())
        with progress(what, total, total - len(tasks)) as advance, closing(outcomes):
            for key, outcome in outcomes:
                if isinstance(outcome, Failure):
                    self._fail(tasks[key].job, outcome)
                else:
                    self.store.add(key, outcome)
                advance()

    def _fail(self, job: Job, failure: Failure) -> None:
        repeat = f"To repeat the run: {job.command}"
        if failure.fatal:
            raise BadInput(f"{failure.reason}\n{repeat}")
        self._failures.append((job, failure))
        if len(self._failures) <= FAILURES_PRINTED:
            print(f"A run failed ({job.name}): {failure.reason}\n{repeat}", file=sys.stderr)
        if len(self._failures) >= HOPELESS and not self.store.results:
            raise SimulatorError(f"the first {HOPELESS} runs all failed, so the study has stopped.")

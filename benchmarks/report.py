"""Each suite's results against its targets, as Markdown."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from benchmarks import suites
from benchmarks.markdown import figure, table
from benchmarks.records import OURS, Record
from benchmarks.scoring import Clock, Contest, Results, shifted_mean
from benchmarks.suites import Task


@dataclass(frozen=True)
class Bar:
    """A row of the headline table."""

    work: str
    target: str
    measured: str
    met: bool

    @classmethod
    def at_most(cls, work: str, limit: float, ratio: float | None, remark: str = "") -> "Bar":
        return cls(work, f"≤ {limit:g}", _measured(ratio, remark), ratio is not None and ratio <= limit)

    @classmethod
    def at_least(cls, work: str, limit: float, ratio: float | None, remark: str = "") -> "Bar":
        return cls(work, f"≥ {limit:g}", _measured(ratio, remark), ratio is not None and ratio >= limit)


#: A suite's report is its bars, and blocks of Markdown.
Parts = Iterator[Bar | str]


def _measured(ratio: float | None, remark: str) -> str:
    return ("not solved" if ratio is None else figure(ratio)) + (f" ({remark})" if remark else "")


def _ratio(top: Record, bottom: Record, clock: Clock = "solve_seconds") -> float | None:
    """A time counts only with a right answer."""
    return getattr(top, clock) / getattr(bottom, clock) if top.right and bottom.right else None


def _time(record: Record | None, clock: Clock = "solve_seconds") -> str:
    if record is None:
        return "–"
    return figure(getattr(record, clock)) + ("" if record.right else f" ({record.grade})")


def _short(case: str) -> str:
    return case.rpartition("/")[2].partition(".")[0] if "." in case else case


def contest(tasks: Sequence[Task], results: Results, clock: Clock) -> Contest:
    return Contest(results, [task.name for task in tasks], tasks[0].solvers[0], clock)


def _standings(match: Contest, solvers: Sequence[str]) -> str:
    rows = []
    for solver in solvers:
        if pairs := match.pairs(solver):
            right = sum(record.right for record, _ in pairs)
            mean = shifted_mean(match.times(solver)[0])
            ours = Contest(match.results, [record.case for record, _ in pairs], match.baseline, match.clock)
            ratios = figure(match.mean_ratio(solver)), figure(ours.mean_ratio(OURS))
            rows.append((solver, f"{right} of {len(pairs)}", figure(mean), *ratios))
    return table(
        ("Solver", "Right", "Mean (s)", f"Over {match.baseline}'s", "clpn's ratio on these files"), rows
    )


def sdplib(tasks: Sequence[Task], results: Results) -> Parts:
    match = contest(tasks, results, "seconds")
    if pairs := match.pairs(OURS):
        work = f"SDPLIB, {len(pairs)} files, read and solve: mean time over CSDP's"
        yield Bar.at_most(work, 0.6, match.mean_ratio(OURS))
        if slow := [
            (match.counted(own, base) / base.seconds, own.case) for own, base in pairs if base.seconds > 1
        ]:
            ratio, case = max(slow)
            yield Bar.at_most(
                "SDPLIB: worst time over CSDP's, where that is over 1 s", 2, ratio, _short(case)
            )
        ratio, case = max((own.peak_mb / (150 + 2 * base.peak_mb), own.case) for own, base in pairs)
        yield Bar.at_most("SDPLIB: worst peak memory over 150 MB plus twice CSDP's", 1, ratio, _short(case))
        yield "### SDPLIB\n\n" + _standings(match, tasks[0].solvers)


def cbf(tasks: Sequence[Task], results: Results) -> Parts:
    match = contest(tasks, results, "solve_seconds")
    if pairs := match.pairs(OURS):
        work = f"Netlib and CBLIB, {len(pairs)} files, solve: mean time over Clarabel's"
        yield Bar.at_most(work, 1, match.mean_ratio(OURS))
        yield "### Netlib and CBLIB\n\n" + _standings(match, tasks[0].solvers)


def quick(tasks: Sequence[Task], results: Results) -> Parts:
    times = [contest([task], results, "solve_seconds").times(OURS) for task in tasks]
    own, base = ([time for pair in times for time in pair[side]] for side in (0, 1))
    if own:
        work = f"{len(own)} `quick` files: total solve time over CSDP's and Clarabel's"
        yield Bar.at_most(work, 3, sum(own) / sum(base), f"{figure(sum(own))} s and {figure(sum(base))} s")


def box(tasks: Sequence[Task], results: Results) -> Parts:
    peer = results.get((suites.AS_ROWS, "csdp", 1))
    for case, target in ((suites.DECLARED, 100), (suites.AS_ROWS, 50)):
        if peer and (own := results.get((case, OURS, 1))):
            remark = f"{_time(own)} s and {_time(peer)} s"
            yield Bar.at_least(f"{case}: speed over CSDP's", target, _ratio(peer, own), remark)


def largest(tasks: Sequence[Task], results: Results) -> Parts:
    rows = []
    for size, target in (("SDP 32/100", 5), ("SOCP 500/100", 3)):
        group = [task for task in tasks if task.name.startswith(size)]
        means = {}
        for solver in group[0].solvers if group else ():
            records = [results[key] for task in group if (key := (task.name, solver, 1)) in results]
            if len(records) == len(group):
                mean = sum(record.solve_seconds for record in records) / len(group)
                right = sum(record.right for record in records)
                means[solver] = mean if right == len(group) else None
                rows.append((size, solver, f"{right} of {len(group)}", figure(mean)))
        peers = [(mean, solver) for solver, mean in means.items() if solver != OURS and mean]
        if peers and OURS in means:
            (best, solver), own = min(peers), means[OURS]
            yield Bar.at_least(
                f"{size}: speed over the fastest peer's", target, best / own if own else None, solver
            )
    if rows:
        yield "### The paper's largest sizes\n\n" + table(("n/m", "Solver", "Right", "Mean solve (s)"), rows)


def loose(tasks: Sequence[Task], results: Results) -> Parts:
    records = [results[key] for task in tasks if (key := (task.name, OURS, 1)) in results]
    if len(records) == 2:
        work = f"{_short(suites.LOOSE_FILE)} with a bound that does not bind: time over that without it"
        yield Bar.at_most(work, 1.5, _ratio(records[1], records[0]))


def startup(tasks: Sequence[Task], results: Results) -> Parts:
    for task in tasks:
        for own, base in contest([task], results, "process_seconds").pairs(OURS):
            work = f"`{task.name}`, whole process: time over importing NumPy and SciPy"
            yield Bar.at_most(work, 1.5, _ratio(own, base, "process_seconds"))


def large(tasks: Sequence[Task], results: Results) -> Parts:
    if records := [results[key] for task in tasks if (key := (task.name, OURS, 1)) in results]:
        right = sum(record.right for record in records)
        yield Bar("`large` files solved", "all", f"{right} of {len(records)}", right == len(records))
        rows = [(_short(r.case), r.status, _time(r, "seconds"), figure(r.peak_mb)) for r in records]
        yield "### Large files\n\n" + table(("File", "Status", "Read and solve (s)", "Peak (MB)"), rows)


def threads(tasks: Sequence[Task], results: Results) -> Parts:
    rows, gains = [], []
    for task in tasks:
        one, two, default = (results.get((task.name, OURS, count)) for count in task.threads)
        if one and two:
            gain, name = _ratio(one, two), _short(task.name)
            gains.append((gain or 0.0, name))
            rows.append((name, _time(one), _time(two), _time(default), figure(gain)))
            if task.name in suites.SHOULD_GAIN:
                yield Bar.at_least(f"{name}: speed on two threads over one", 1.4, gain)
    if rows:
        gain, name = min(gains)
        yield Bar.at_least(
            f"Least speed on two threads over one, of {len(rows)} files", 1, gain or None, name
        )
        header = ("File", "One thread (s)", "Two threads (s)", "Default (s)", "Speed-up on two")
        yield "### Threads\n\n" + table(header, rows)


_REPORTS: dict[str, Callable[[Sequence[Task], Results], Parts]] = {
    report.__name__: report for report in (sdplib, cbf, quick, box, largest, loose, startup, large, threads)
}


def summary(plan: Mapping[str, Sequence[Task]], results: Results) -> str:
    """The headline table, then each suite's own, for whatever has been run."""
    parts = [part for suite, tasks in plan.items() if tasks for part in _REPORTS[suite](tasks, results)]
    bars = [(p.work, p.target, p.measured, "yes" if p.met else "**no**") for p in parts if isinstance(p, Bar)]
    headline = table(("Work", "Target", "Measured", "Met"), bars)
    return "\n\n".join([headline, *(part for part in parts if isinstance(part, str))])


def details(plan: Mapping[str, Sequence[Task]], results: Results) -> str:
    """Every file's read and solve time on one thread, for each solver."""
    sections = []
    for suite, tasks in plan.items():
        solvers = list(dict.fromkeys(solver for task in tasks for solver in task.solvers))
        rows = [
            (name, *(_time(results.get((name, solver, 1)), "seconds") for solver in solvers))
            for name in dict.fromkeys(task.name for task in tasks)
            if any((name, solver, 1) in results for solver in solvers)
        ]
        if rows:
            sections.append(f"## {suite}\n\n" + table(("Read and solve (s)", *solvers), rows))
    return "\n\n".join(sections)

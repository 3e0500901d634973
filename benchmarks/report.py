"""The comparison with the peers, as Markdown. Whatever has not been run is left out."""

import csv
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from benchmarks.grading import Grade
from benchmarks.markdown import figure, table
from benchmarks.records import COMMAND, OURS, Record
from benchmarks.scoring import SLOW_SECONDS, Race, Results, mean_ratio, pairs, races, wins
from benchmarks.suites import Task

Plan = Mapping[str, Sequence[Task]]

#: The suites of public problems, which get the same tables.
PUBLIC = ("sdplib", "netlib", "cblib", "qps", "curved")
#: The timed files are all valid and within clpn's cones, so no refusal is expected among them.
_GRADES: tuple[Grade, ...] = ("solved", "inaccurate", "overstated", "missed", "wrong")


@dataclass(frozen=True)
class Group:
    title: str
    cases: list[str]
    peers: list[str]


def groups(plan: Plan, results: Results, *suites: str) -> Iterator[Group]:
    """The suites' groups of tasks, each with the peers that have run beside clpn."""
    tasks = [task for suite in suites for task in plan[suite]]
    for title in dict.fromkeys(task.group for task in tasks):
        members = [task for task in tasks if task.group == title]
        cases = [task.name for task in members]
        if peers := [peer for peer in members[0].solvers if peer != OURS and pairs(results, cases, peer)]:
            yield Group(title, cases, peers)


def summary(plan: Plan, results: Results) -> str:
    public = list(groups(plan, results, *PUBLIC))
    sections = (
        _answers(public, results),
        _times(public, results),
        _boxed(list(groups(plan, results, "boxed")), results),
        _startup(plan["startup"], results),
        _threads(plan["threads"], results),
    )
    return "\n\n".join(filter(None, sections))


def write_times(results: Results, path: Path) -> None:
    """Every record behind the tables, so that a reader can take any other mean."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("file", "solver", "threads", "status", "grade", "runs", "seconds", "read_seconds"))
        for _, r in sorted(results.items()):
            writer.writerow((*r.key, r.status, r.grade, r.runs, f"{r.seconds:.4g}", f"{r.read_seconds:.4g}"))


def _section(title: str, lead: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return f"### {title}\n\n{lead}\n\n{table(header, rows)}" if rows else ""


def _short(case: str) -> str:
    return case.rpartition("/")[2].partition(".")[0]


def _records(results: Results, cases: Sequence[str], solver: str) -> list[Record]:
    return [results[key] for case in cases if (key := (case, solver, 1)) in results]


def _answers(public: Sequence[Group], results: Results) -> str:
    rows = []
    for group in public:
        for solver in (OURS, *group.peers):
            counts = Counter(record.grade for record in _records(results, group.cases, solver))
            rows.append((group.title, solver, counts.total(), *(counts[grade] for grade in _GRADES)))
    header = ("Set", "Solver", "Files", *(grade.capitalize() for grade in _GRADES))
    return _section("Answers", "Each solver's answers, by [grade](#how-answers-are-graded).", header, rows)


def _score(found: Sequence[Race]) -> tuple[str, str]:
    won = f"{wins(found)} of {len(found)} ({wins(found) / len(found):.0%})" if found else "–"
    return figure(mean_ratio(found)), won


def _times(public: Sequence[Group], results: Results) -> str:
    rows = []
    for group in public:
        for peer in group.peers:
            if found := races(results, group.cases, peer):
                slow = [race for race in found if race.theirs > SLOW_SECONDS]
                worst = max(found, key=lambda race: race.ratio)
                loss = f"{figure(worst.ratio)} ({_short(worst.case)})"
                rows.append((group.title, peer, *_score(found), *_score(slow), loss))
    lead = (
        "A *ratio* is clpn's time over the peer's, so above 1 clpn is slower. The mean is geometric and not\n"
        "shifted. A file is *won* when clpn is faster. *Slow* files are those on which the peer needs over "
        f"{SLOW_SECONDS} s."
    )
    header = ("Set", "Peer", "Mean ratio", "Won", "Mean ratio, slow files", "Won, slow files", "Worst ratio")
    return _section("Times on public problems", lead, header, rows)


def _grades(records: Sequence[Record]) -> str:
    return ", ".join(f"{count} {grade}" for grade, count in Counter(r.grade for r in records).items())


def _boxed(generated: Sequence[Group], results: Results) -> str:
    rows = []
    for group in generated:
        for solver in (OURS, *group.peers):
            records = _records(results, group.cases, solver)
            time = figure(geometric_mean(record.seconds for record in records))
            if solver == OURS:
                time += f", of which reading {figure(geometric_mean(r.read_seconds for r in records))}"
            ratio = None if solver == OURS else mean_ratio(races(results, group.cases, solver))
            rows.append((group.title, solver, _grades(records), time, figure(ratio)))
    lead = (
        "These are random problems from `clpn generate`, with a variable of size n, m equations, and a\n"
        "box in the cone's order. The files state it as rows, but for one HDF5 file that declares it.\n"
        "clpn recognises those rows, and the peers must carry them, so this is clpn's best case.\n"
        "Times are geometric means over the seeds."
    )
    header = ("Problem n/m", "Solver", "Answers", "Seconds", "clpn's time over this peer's")
    return _section("Times on problems with a box", lead, header, rows)


def _startup(tasks: Sequence[Task], results: Results) -> str:
    rows = []
    for task in tasks:
        call, command, peer = (results.get((task.name, solver, 1)) for solver in (OURS, COMMAND, "csdp"))
        if call and command and command.process_seconds and call.answered and command.answered:
            times = command.process_seconds - call.seconds, command.process_seconds
            theirs = (peer.process_seconds, peer.peak_mb) if peer else (None, None)
            rows.append((_short(task.name), *map(figure, (*times, theirs[0], command.peak_mb, theirs[1]))))
    lead = (
        "No other time on this page includes start-up. *Added* is what a whole `clpn solve` command\n"
        "takes beyond reading and solving in a running process: starting Python, loading code, and\n"
        "writing the solution. Memory is the whole process's peak, and cannot read below about 10 MB."
    )
    header = ("File", "Added (s)", "Whole clpn (s)", "Whole csdp (s)", "clpn (MB)", "csdp (MB)")
    return _section("Start-up and memory", lead, header, rows)


def _threads(tasks: Sequence[Task], results: Results) -> str:
    rows = []
    for task in tasks:
        one, two = (results.get((task.name, OURS, count)) for count in task.threads)
        if one and two:
            gain = figure(one.seconds / two.seconds) if one.answered and two.answered else "no answer"
            rows.append((_short(task.name), gain))
    lead = "The speed-up is clpn's time to read and solve on one thread, over that on two."
    return _section("Two threads", lead, ("Problem", "Speed-up"), rows)

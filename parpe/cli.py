"""The command line: arguments in, exit code out. Each command imports what it needs, so that all start quickly."""

import argparse
import gc
import io
import math
import os
import re
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from parpe import machine
from parpe._version import __version__
from parpe.errors import InputError, ParpeError
from parpe.parallel.job import current_job

if TYPE_CHECKING:
    from parpe.case.case import Case

_LEAST_ADDRESS_SPACE = 600e6  # bytes; with less a run's libraries may not all load, and OpenBLAS may hang or abort trying
_FIRST_STEPS = "To begin: `parpe cases packet > mine.toml`, `parpe run mine.toml --out mine`, `parpe report mine`."
_EXIT_CODES = "Exit codes: 0 finished, 2 bad input, 3 the solution blew up, 75 stopped with a checkpoint, 1 all else."


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -2.5e3 for an option

    def format_help(self) -> str:
        if self.get_default("action") is not _cases:
            return super().format_help()
        from parpe.case.settings import listing

        return f"{super().format_help()}\nThe settings of a case:\n\n{listing()}\n"

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def build_parser() -> argparse.ArgumentParser:
    purpose = f"The primitive equations in a box with open sides. {_FIRST_STEPS}"
    parser = _Parser(prog="parpe", description=purpose, epilog=_EXIT_CODES)
    parser.add_argument("--version", action="version", version=f"parpe {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, action: Any, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=epilog
        )
        added.set_defaults(action=action)
        return added

    def takes_a_case(added: argparse.ArgumentParser) -> None:
        added.add_argument("case", nargs="?", metavar="CASE", help="a TOML file or an example's name (default: paper)")
        added.add_argument(
            "--set", action="extend", nargs="+", default=[], metavar="TABLE.KEY=VALUE",
            help="change a setting; an empty value restores its default. `parpe cases --help` lists them",
        )  # fmt: skip

    run = command("run", _run, "run a case, alone or under mpirun", f"Options after -- go to PETSc. {_EXIT_CODES}")
    takes_a_case(run)
    run.add_argument("--out", metavar="DIR", help="the folder for the results (default: a new one under results/)")
    run.add_argument("--strips", type=int, metavar="S", help="strips in y; the ranks of a strip share out the modes")
    run.add_argument("--panels", type=int, metavar="P", help="cut each strip into so many parts along x")
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="go on from DIR's checkpoint, or start if it has none")
    existing.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    run.add_argument(
        "--max-wall", type=_duration, metavar="[D-]HH:MM:SS",
        help="stop with a checkpoint before this time is up; also MM:SS, or seconds",
    )  # fmt: skip

    cases = command("cases", _cases, "list the examples, or print one to edit")
    cases.add_argument("name", nargs="?", metavar="NAME", help="the example to print")

    check = command("check", _check, "show a case's modes, time step, memory and disk, without running it")
    takes_a_case(check)
    check.add_argument("--ranks", type=int, metavar="N", help="also show how N ranks would divide the work")

    modes = command("modes", _modes, "show a profile's wave speeds, deformation radii and regimes")
    modes.add_argument("profile", metavar="PROFILE", help="a cast, a sounding or a table; or teos10, a Pacific cast")
    modes.add_argument("--depth", type=float, required=True, metavar="D", help="from the bottom to the lid, in m")
    modes.add_argument("--mean-flow", type=float, default=0.0, metavar="U", help="in m/s, for the regimes (default: 0)")
    modes.add_argument(
        "--coriolis", type=float, metavar="F", help="in 1/s, for the radii (default: at the file's latitude, else 1e-4)"
    )
    modes.add_argument("--modes", type=int, default=5, metavar="M", help="the highest mode (default: 5)")
    modes.add_argument("--json", action="store_true", help="print JSON")
    modes.add_argument("--plot", type=Path, metavar="FILE", help="draw N and the shapes, as .png, .pdf or .svg")
    modes.add_argument(
        "--cast", metavar="WHICH", help='of several profiles in the file: a number, "station 12", "30N 40W" or "up"'
    )
    modes.add_argument(
        "--extend", choices=("exponential", "constant"), help="how N goes on where the profile stops short of the depth"
    )

    report = command("report", _report, "write DIR/report.html and its figures")
    report.add_argument("folder", type=Path, metavar="DIR", help="a run's folder; the run may be unfinished")
    report.add_argument(
        "--z", type=float, help="height of the maps in m, from -depth to 0 (default: where the flow shows best)"
    )

    export = command("export", _export, "write a run's fields on levels as CF NetCDF")
    export.add_argument("source", type=Path, metavar="FILE", help="main.nc or nest.nc of a run")
    export.add_argument("target", type=Path, metavar="OUT.nc", help="the file to write")
    export.add_argument("--x", type=float, nargs=2, metavar=("WEST", "EAST"), help="window in m (default: all)")
    export.add_argument("--y", type=float, nargs=2, metavar=("SOUTH", "NORTH"), help="window in m (default: all)")
    heights = export.add_mutually_exclusive_group()
    heights.add_argument("--z", type=float, nargs="+", help="heights in m, from -depth to 0")
    heights.add_argument("--pressure", type=float, nargs="+", metavar="P", help="levels in Pa, for a run of the air")
    heights.add_argument(
        "--levels", type=int, metavar="N", help="the middles of N equal layers (default: levels that resolve the modes)"
    )
    export.add_argument("--times", type=float, nargs="+", metavar="T", help="times of snapshots in s (default: all)")
    export.add_argument(
        "--extra", nargs="+", action="extend", default=[], metavar="NAME",
        help="add any of vorticity, divergence, potential_vorticity and ssh",
    )  # fmt: skip
    export.add_argument("--overwrite", action="store_true", help="replace OUT.nc")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    is_run = words[:1] == ["run"]
    split = words.index("--") if is_run and "--" in words else len(words)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack ψ or ×
    try:
        parser = build_parser()
        arguments = parser.parse_args(words[:split], argparse.Namespace(petsc_options=words[split + 1 :]))
        if "action" not in arguments:
            parser.print_help()
            return 0
        if arguments.action in (_run, _check) and machine.address_space() < _LEAST_ADDRESS_SPACE:
            if current_job().rank == 0:  # MPI could not start either
                print(f"parpe: too little memory; {_ulimit_advice()}", file=sys.stderr)
            return InputError.exit_code
        return arguments.action(arguments) or 0
    except ParpeError as error:
        _complain(error, is_run)
        return error.exit_code
    except MemoryError:
        advice = "`parpe check` estimates what a case needs"
        print(f"parpe: out of memory; {_ulimit_advice() or advice}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nparpe: interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ImportError, OSError) as error:
        if "shared object" not in str(error) or not _ulimit_advice():
            raise
        print(f"parpe: a library could not be loaded; {_ulimit_advice()}", file=sys.stderr)
        return InputError.exit_code


def _ulimit_advice() -> str:
    """Empty if there is no such limit."""
    if math.isinf(limit := machine.address_space()):
        return ""
    return (
        f"`ulimit -v` allows {limit / 1e6:.0f} MB, and parpe's libraries alone map 600 to 1200 MB, though they use "
        "far less. Raise that limit"
    )


def _complain(error: ParpeError, under_mpi: bool) -> None:
    """One rank speaks. The others wait for it, since the launcher ends all as soon as one has failed."""
    from parpe.parallel import launcher

    try:
        everyone = launcher.world() if (under_mpi and current_job().size != 1) or launcher.started() else None
    except InputError:
        everyone = None
    if (everyone.rank if everyone else current_job().rank) == 0:
        print(f"parpe: {error}\n", end="", file=sys.stderr, flush=True)
    elif not everyone:
        time.sleep(2)
    if everyone:
        everyone.collect(None)


def _duration(text: str) -> float:
    parts = re.fullmatch(r"(?:(?:(?:(\d+)-)?(\d+):)?(\d+):)?(\d+\.?\d*)", text.strip())
    seconds = sum(float(part or 0) * unit for part, unit in zip(parts.groups(), (86400, 3600, 60, 1))) if parts else 0
    if not seconds:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive time such as 01:50:00")
    return seconds


def _load(arguments: argparse.Namespace) -> "Case":
    from parpe.case.loading import load_case, parse_override

    settings = list(arguments.set)
    if arguments.case is None:  # --set takes all the words after it, and so perhaps the case
        arguments.case = next(
            (word for word in settings if "=" not in word and not re.match(r"\w+\.(?!toml)", word)), None
        )
        settings = [word for word in settings if word is not arguments.case]
    return load_case("paper" if arguments.case is None else arguments.case, dict(map(parse_override, settings)))


def _run(arguments: argparse.Namespace) -> int:
    began = time.monotonic()
    gc.set_threshold(50_000)  # the default has the collector scan numba's tables again and again while they load
    from parpe.running.stopping import STOPPED, Interrupted, catching_signals

    with catching_signals():  # from the outset, so that an early signal stops the run in order too
        from parpe.parallel import launcher, petsc
        from parpe.parallel.agreement import Agreement

        petsc.set_options(arguments.petsc_options)
        with Agreement(launcher.world()).together():
            case = _load(arguments)
        from parpe.simulation import simulate

        try:
            status = simulate(
                case, arguments.out, strips=arguments.strips, panels=arguments.panels, resume=arguments.resume,
                overwrite=arguments.overwrite,
                max_wall=None if arguments.max_wall is None else arguments.max_wall - (time.monotonic() - began),
            ).status  # fmt: skip
        except Interrupted as interruption:
            status = interruption.status
    return STOPPED if status == "stopped" else 0


def _cases(arguments: argparse.Namespace) -> None:
    from parpe.case.formula import nearest
    from parpe.case.loading import examples

    texts = {name: path.read_text(encoding="utf-8") for name, path in examples().items()}
    if arguments.name is None:
        print("\n".join(f"{name:12}{text.splitlines()[0].lstrip('# ')}" for name, text in texts.items()))
    elif arguments.name in texts:
        print(texts[arguments.name], end="")
    else:
        raise InputError(
            f"no example is named {arguments.name}.{nearest(arguments.name, texts)} Examples: {', '.join(texts)}"
        )


def _check(arguments: argparse.Namespace) -> None:
    case = _load(arguments)
    from parpe.planning.preview import preview

    print("\n".join(preview(case, arguments.ranks)))


def _modes(arguments: argparse.Namespace) -> None:
    from parpe.analysis.spectrum import Question, describe_profile

    text, warnings = describe_profile(Question(*(getattr(arguments, name) for name in Question._fields)))
    print("".join(f"parpe: warning: {warning}\n" for warning in warnings), end="", file=sys.stderr)
    print(text)


def _report(arguments: argparse.Namespace) -> None:
    from parpe.analysis.report import write_report

    print(f"the report is {write_report(arguments.folder, arguments.z).resolve()}")


def _export(arguments: argparse.Namespace) -> None:
    from parpe.results.export import export

    export(
        arguments.source, arguments.target, arguments.x, arguments.y, arguments.z, arguments.levels, arguments.times,
        arguments.overwrite, arguments.pressure, " ".join(arguments.extra).replace(",", " ").split(),
    )  # fmt: skip
    print(f"wrote {arguments.target}")

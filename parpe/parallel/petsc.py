"""The pressure equation as a PETSc KSP on a DMDA."""

import ctypes
import functools
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError, ParpeError
from parpe.parallel import library
from parpe.parallel.team import Team

_READ_AT_THE_END = ("-options_", "-log_", "-malloc", "-memory_", "-objects_", "-citations", "-get_total_flops")
_options: list[str] = []


def set_options(options: Sequence[str]) -> None:
    """Command-line options for PETSc. They must come before its start, which ignores them afterwards."""
    _options[:] = options


@functools.cache
def _imported() -> Any:
    library.mpi()  # or PETSc would start MPI, unchecked
    try:
        import petsc4py

        if "petsc4py.PETSc" not in sys.modules:
            petsc4py.init(["parpe", "-no_signal_handler", *_options])
        from petsc4py import PETSc
    except (ImportError, ValueError) as error:  # ValueError: built against another NumPy
        if _options:
            raise InputError(f"{' '.join(_options)} are PETSc options, but petsc4py does not import: {error}") from None
        return None
    PETSc.Sys.pushErrorHandler("python")
    return PETSc


def why_unusable() -> str:
    """Empty unless PETSc is there, but is built for other numbers than parpe's."""
    if not (petsc := _imported()) or np.dtype(petsc.ScalarType) == np.float64:
        return ""
    return f"this PETSc is built for {np.dtype(petsc.ScalarType)} numbers instead of real ones in double precision"


def start() -> Any:
    """The PETSc module, or None where it does not import or cannot be used. Collective on its first call."""
    if (reason := why_unusable()) and _options:
        raise InputError(f"{' '.join(_options)} are PETSc options, but {reason}")
    return None if reason else _imported()


def options_read() -> dict[str, bool]:
    """Those of the command line, with whether this rank's PETSc has read them."""
    names = [word for word in _options if re.match("-[a-z]", word, re.I) and not word.startswith(_READ_AT_THE_END)]
    if not (names and start()):
        return {}
    used = ctypes.CDLL(start().__file__).PetscOptionsUsed  # which petsc4py 3.18 does not wrap
    flag, found = ctypes.c_int(), {}
    for name in names:
        used(None, name[1:].encode(), ctypes.byref(flag))
        found[name] = bool(flag.value)
    return found


def has_own_preconditioner() -> bool:
    """Whether the options ask for one of PETSc's."""
    return bool(start()) and start().Options().getString("pc_type", "python") != "python"


class ExactSolver(Protocol):
    """One of parpe's own. `solve(b, q)` takes arrays on my cells."""

    NAME: ClassVar[str]

    def solve(self, source: Array, solution: Array) -> None: ...


class _ExactPreconditioner:
    def __init__(self, invert: Callable[[Array, Array], None], shape: tuple[int, int]) -> None:
        self._invert, self._shape = invert, shape

    def apply(self, _: Any, source: Any, result: Any) -> None:
        self._invert(source.getArray(readonly=True).reshape(self._shape), result.getArray().reshape(self._shape))


class KrylovSolver:
    """Solves A q = b on a grid of cells, whose `counts` are the columns of each panel and the rows of each strip.

    `matrix` is my rows of A, in the sparse form of SciPy and in PETSc's numbering. If it `is_singular`, it has the constants
    as its null space, and else it is positive definite. The preconditioner is the `exact` solver, or else that of the options.
    """

    def __init__(
        self, tiles: Team, counts: Sequence[Sequence[int]], periodic: tuple[bool, bool], matrix: Any,
        is_singular: bool, exact: ExactSolver | None,
    ) -> None:  # fmt: skip
        petsc, (columns, rows) = start(), counts
        self._grid = petsc.DMDA().create(
            dim=2, sizes=(sum(columns), sum(rows)), proc_sizes=(len(columns), len(rows)), ownership_ranges=counts,
            boundary_type=["periodic" if each else "none" for each in periodic], stencil_width=1, stencil_type="star",
            comm=tiles.comm,
        )  # fmt: skip
        self._grid.setInterpolationType(petsc.DMDA.InterpolationType.Q0)
        # PETSc takes a pivot below 2e-14 for zero, and a shelf on a coarse grid has such. A power of two rounds nothing.
        self._scale = 1.0 if exact or is_singular else 2.0 ** -round(math.log2(tiles.max(matrix.data.max())))
        self.operator = self._assemble(petsc, self._scale * matrix)
        self._null_space = petsc.NullSpace().create(constant=True, comm=self.operator.comm)
        self._is_singular = is_singular
        if self._is_singular:
            self.operator.setNullSpace(self._null_space)
        self._source, self._solution = self._grid.createGlobalVec(), self._grid.createGlobalVec()

        self._ksp = petsc.KSP().create(tiles.comm)
        self._ksp.setOperators(self.operator)
        preconditioner = self._ksp.getPC()
        if exact:
            self._ksp.setType("preonly")
            preconditioner.setType("python")
            strip, panel = divmod(tiles.rank, len(columns))
            preconditioner.setPythonContext(_ExactPreconditioner(exact.solve, (rows[strip], columns[panel])))
        else:
            self._ksp.setType("cg")
            preconditioner.setDM(self._grid)
        self._ksp.setTolerances(rtol=1e-13, atol=0.0)
        try:
            self._ksp.setFromOptions()
            self._ksp.setUp()
        except petsc.Error as error:
            raise _blaming_the_options(error) from None
        self.description = f"{self._ksp.getType()} + {exact.NAME if exact else preconditioner.getType()}"
        self.tolerance: float = 0.0 if self._ksp.getType() == "preonly" else self._ksp.getTolerances()[0]

    def _assemble(self, petsc: Any, matrix: Any) -> Any:
        starts, columns = (each.astype(petsc.IntType) for each in (matrix.indptr, matrix.indices))
        sizes = (matrix.shape[0], matrix.shape[1])
        operator = petsc.Mat().createAIJ((sizes, sizes), csr=(starts, columns, matrix.data), comm=self._grid.comm)
        operator.setOption(petsc.Mat.Option.SYMMETRIC, True)
        return operator

    def solve(self, source: Array, solution: Array) -> None:
        """Both arrays must be contiguous; PETSc works in them directly."""
        self._source.placeArray(source)
        self._solution.placeArray(solution)
        try:
            if self.tolerance and self._is_singular:  # an iteration stalls on round-off outside the operator's range
                self._null_space.remove(self._source)
            self._ksp.solve(self._source, self._solution)
        except start().Error as error:
            raise _blaming_the_options(error) from None
        finally:
            self._source.resetArray()
            self._solution.resetArray()
        if self._scale != 1:
            solution *= self._scale
        reason = self._ksp.getConvergedReason()
        if reason < 0:
            name = next(key for key, code in vars(start().KSP.ConvergedReason).items() if code == reason)
            raise ParpeError(
                f"the pressure solver ({self.description}) stopped with {name} after "
                f"{self._ksp.getIterationNumber()} iterations. Change or drop the PETSc options"
            )

    def close(self) -> None:
        """PETSc objects must be destroyed by all their ranks together, not by the garbage collector."""
        for item in (self._ksp, self.operator, self._null_space, self._source, self._solution, self._grid):
            item.destroy()


def _blaming_the_options(error: Exception) -> InputError:
    lines = [line.partition("] ")[2].strip() for line in str(error).splitlines()]
    reason = " ".join(line for line in lines if line and not re.search(r"\(\) at ", line))  # without the traceback
    return InputError(f"PETSc refuses its options ({' '.join(_options)}): {reason}")

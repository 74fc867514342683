"""Writes a problem's LP, QP or MILP to an MPS file, for other solvers to read."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np
from scipy import sparse

from .._types import Ints
from ..errors import InputError
from ..lp import highs
from ..problem import Grid, Span
from ..problem.layout import Label
from ..problem.meters import recounted
from ..problem.validation import check_blocks
from .coarse.block_qp import as_matrix, block_hessian
from .coarse.coarsening import blank_program, block_pattern, fill, set_terminal_block
from .coarse.edges import EXTRA_EDGES, Edges
from .finish import integer_columns


def write_mps(span: Span, path: Path, grid: Grid | None) -> None:
    """Write the program that `solve(problem, grid)` solves to an MPS file, in the user's units."""
    if path.suffix != ".mps":
        raise InputError(f"{path} does not end in .mps, which is the format that is written.")
    span = recounted(span)
    stages, first, N, state = span
    edges = np.arange(N + 1)
    if grid is not None:
        edges = Edges(grid, False, EXTRA_EDGES, False)(span, 0, lambda _: None)
    if (terminal := span.terminal()) is not None:
        edges = np.append(edges, N + 1)
    check_blocks(stages, len(edges) - 1)
    pattern = block_pattern(stages, False)
    program = blank_program(stages, pattern, len(edges) - 1)._replace(cost_unit=1.0)
    fill(program, stages.table, pattern, first, edges, state, False, True, True)
    if terminal is not None:
        set_terminal_block(program, terminal)
    model, outline, n = highs.model_of(program), stages.outline, len(program.pointers) - 1
    model.changeObjectiveOffset(outline.final_constant)
    if outline.integers:
        columns = integer_columns(stages, np.flatnonzero(np.diff(edges) == 1)).astype(np.int32)
        model.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    if outline.quadratic:  # the format counts half of z'Hz
        H = sparse.tril(2 * as_matrix(*block_hessian(span, edges, False), n), format="csc")
        triangular = int(highspy.HessianFormat.kTriangular)
        model.passHessian(n, H.nnz, triangular, H.indptr, H.indices, H.data)
    for j, name in enumerate(_names((*outline.states, *outline.controls), edges)):
        model.passColName(j, name)
    for i, name in enumerate(_names((*outline.states, *outline.balances), edges)):
        model.passRowName(i, name)
    try:
        with TemporaryDirectory(dir=path.parent) as folder:  # so that a failure replaces no file
            draft = Path(folder, "problem.mps")
            if model.writeModel(str(draft)) == highspy.HighsStatus.kError:
                raise OSError("HiGHS could not write it")
            draft.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write {path}: {cause}. Choose another folder.") from error


def _names(labels: tuple[Label, ...], edges: Ints) -> list[str]:
    """Return an MPS name for each label in each block.

    For example, `tank.12` is the tank in the block that starts at stage 12. Spaces and punctuation
    in a label become underscores, because the MPS format allows no spaces.
    """
    names = [re.sub(r"\W+", "_", label.name, flags=re.ASCII).strip("_")[:200] for label in labels]
    if len(set(names)) < len(names) or not all(names):
        names = [f"{name}_{number}" for number, name in enumerate(names)]
    return [f"{name}.{stage}" for stage in edges[:-1].tolist() for name in names]

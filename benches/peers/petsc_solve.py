"""The chain of examples/tandem.sm, solved by PETSc: petsc_solve.py ROOM [PETSC_OPTION...]."""

import json
import sys
import time

import numpy as np
import petsc4py
import scipy.sparse

# PETSc reads its options when it is first imported.
petsc4py.init(sys.argv[:1] + sys.argv[2:])
from petsc4py import PETSc


def transposed_generator(room: int) -> scipy.sparse.csr_matrix:
    shape = (room + 1,) * 3
    a, b, c = np.indices(shape).reshape(3, -1)
    moves = [(a < room, 0.9, (a + 1, b, c)), (a > 0, 1.0, (a - 1, b + 1, c))]
    moves += [(b > 0, 1.1, (a, b - 1, c + 1)), (c > 0, 1.2, (a, b, c - 1))]
    rows, columns, rates = [np.arange(a.size)], [np.arange(a.size)], [sum(can * rate for can, rate, _ in moves)]
    for can, rate, target in moves:
        rows.append(np.ravel_multi_index(target, shape, mode="clip")[can])
        columns.append(np.flatnonzero(can))
        rates.append(np.full(columns[-1].size, -rate))
    return scipy.sparse.csr_matrix((np.concatenate(rates), (np.concatenate(rows), np.concatenate(columns))))


def main() -> None:
    room = int(sys.argv[1])
    whole = transposed_generator(room)
    shares = PETSc.Vec().createMPI(whole.shape[0])
    first, end = shares.getOwnershipRange()
    own = whole[first:end]
    matrix = PETSc.Mat().createAIJ((shares.getSizes(),) * 2, csr=(own.indptr, own.indices, own.data))
    zeros = shares.duplicate()
    shares.set(1 / whole.shape[0])

    started = time.perf_counter()
    solver = PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setInitialGuessNonzero(True)
    solver.setFromOptions()
    solver.solve(zeros, shares)
    seconds = time.perf_counter() - started
    total = shares.sum()
    if first == 0:
        result = {"empty": shares.array[0] / total, "steps": solver.getIterationNumber(), "seconds": seconds}
        print("\n" + json.dumps(result))


if __name__ == "__main__":
    main()

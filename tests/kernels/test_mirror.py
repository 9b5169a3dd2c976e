"""The checksum that spares an exactly Hermitian matrix its transposition."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import sparse_hermitian

from slq_mpi.distributed.mirror import is_exactly_hermitian
from slq_mpi.distributed.partition import RowPartition
from slq_mpi.distributed.rows import LocalRows

CHANGES = {
    "none": ({}, True),
    "a real diagonal": ({(3, 3): 7}, True),
    "conjugates": ({(0, 39): 1 + 2j, (39, 0): 1 - 2j}, True),
    "one bit": ({(0, 39): 1, (39, 0): np.nextafter(1, 2)}, False),
    "a sign": ({(0, 39): 1, (39, 0): -1}, False),
    "two signs": ({(0, 39): 1, (39, 0): -1, (1, 38): -1, (38, 1): 1}, False),
    "symmetric but complex": ({(0, 39): 1 + 2j, (39, 0): 1 + 2j}, False),
    "a complex diagonal": ({(3, 3): 1 + 1e-300j}, False),
    "values that changed places": ({(0, 39): 1, (39, 0): 2, (1, 38): 2, (38, 1): 1}, False),
}


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", CHANGES)
def test_checksum_tells_exactly_hermitian_matrices_from_all_others(comm, name, is_complex):
    changes, expected = CHANGES[name]
    a = sparse_hermitian(0, 40, is_complex).toarray().astype(complex)
    for place, value in changes.items():
        a[place] = value
    partition = RowPartition.evenly(comm, 40)
    rows = LocalRows.from_csr(partition, sparse.csr_matrix(a[partition.start : partition.stop]))
    assert is_exactly_hermitian(rows) == expected

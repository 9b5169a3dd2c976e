"""A many-body Hamiltonian as a `Matrix`."""

import warnings
from functools import cache, partial

from ...distributed.memory import check_complex_rows, job_memory
from ...errors import InputError
from ...kernels import many_body
from ...runtime.startup import Comm, Mat, Vec, mpi, petsc_is_complex
from ..matrix import Matrix, check_size, stored_matrix
from ..plain import NOT_BUILT
from ..shells import shell
from .basis import Basis, Sector
from .operator import ManyBodyOperator
from .product import Product
from .spectrum import spectral_interval
from .storing import stored_rows
from .strings import Sum, is_real

VECTORS = 4  # the kernel's three, and a start vector or a ground state


class Hamiltonian(Matrix):
    """Collective. The Hermitian sum `terms` on a sector that it keeps. `shape` is the lattice's.

    Its Mat is a shell. With `has_stored_mat`, `mat` is the stored one, made when it is first read.
    """

    def __init__(
        self,
        terms: Sum,
        sector: Sector,
        comm: Comm,
        title: str,
        shape: tuple[int, ...] = (),
        has_stored_mat: bool = False,
        cut: int | None = None,
    ) -> None:
        self.made, is_complex = [], not is_real(terms)
        check_fits(sector, is_complex, comm, title)
        self.terms, self.sector, self.title = terms, sector, title
        self.shape, self._has_stored_mat = shape or (sector.sites,), has_stored_mat
        self.basis = Basis(sector, comm, sector.best_cut(comm.size) if cut is None else cut)
        self._stored: Matrix | None = None
        partition, (low, high) = self.basis.partition, spectral_interval(terms, sector)
        super().__init__(None, partition, is_complex, max(-low, high), interval=(low, high))
        if comm.allreduce(many_body.compiled is not None, op=mpi().LAND):
            width = 2 if is_complex and not petsc_is_complex() else 1
            context = _Shell(terms, self.basis, 2 if is_complex or petsc_is_complex() else 1)
            self.mat = shell(context, width * partition.size, width * partition.n, comm)
            self.made.append(self._mat)
            self.compiled_operator = partial(ManyBodyOperator, terms, self.basis)
        else:
            if comm.rank == 0:
                warnings.warn(f"The many-body matrix is stored, as {NOT_BUILT}.", stacklevel=2)
            self.mat, self.rows = self.stored().mat, self.stored().rows

    @property
    def mat(self) -> Mat:
        is_stored = self._has_stored_mat and self._mat is not None
        return self.stored().mat if is_stored else self._mat

    @mat.setter
    def mat(self, mat: Mat) -> None:
        self._mat = mat

    @property
    def multiplier(self) -> Mat:
        return self._mat

    def stored(self) -> Matrix:
        if self._stored is None:
            self._stored = stored_matrix(stored_rows(self.terms, self.basis, self.title))
        return self._stored

    def in_sector(self, sector: Sector) -> "Hamiltonian":
        """Collective. The same terms on another sector, with the same cut."""
        return Hamiltonian(self.terms, sector, self.comm, self.title, cut=self.basis.cut)

    def destroy(self) -> None:
        if self._stored is not None:
            self._stored.destroy()
        self._stored = None
        super().destroy()

    def __del__(self) -> None:
        self._stored = None  # whoever holds it may go on using it
        super().__del__()


def check_fits(sector: Sector, is_complex: bool, comm: Comm, title: str) -> None:
    """Collective. Refuse a sector whose vectors the job cannot hold, or PETSc cannot index."""
    needed, (present, machines) = VECTORS * 8 * (1 + is_complex) * sector.size, job_memory(comm)
    if needed > present:
        if sector.size > 1e18:
            raise InputError(
                f"{title} has over 1e{len(str(sector.size)) - 1} rows: no machine has the memory."
            )
        raise InputError(
            f"{title} has {sector.size:,} rows, whose vectors need {needed / 1e9:,.1f} GB of "
            f"memory, but this job's {machines} machine(s) have {present / 1e9:,.1f} GB. "
            "Use more nodes."
        )
    check_size(sector.size, title)
    if is_complex:
        check_complex_rows(sector.size)


class _Shell:
    """The context of a PETSc shell Mat, for Vecs of `doubles` doubles a state."""

    def __init__(self, terms: Sum, basis: Basis, doubles: int) -> None:
        self._product = cache(partial(Product, terms, basis, basis, doubles, True))

    def mult(self, mat: Mat, x: Vec, y: Vec) -> None:
        self._product().apply(x.array_r.view(float), y.array.view(float))

    multHermitian = mult

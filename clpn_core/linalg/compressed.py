"""SciPy's CSR and CSC arrays, without the checks that take most of their time when they are small.

A small solve builds a hundred sparse arrays and multiplies by them a thousand times. SciPy validates its
arguments each time, which would be a quarter of the whole solve. These subclasses trust theirs in the few
commonest calls, and leave all others to SciPy. They use two of its internals, the attribute `_shape` and
the compiled kernels. If those ever change, a test on import notices, and SciPy's own classes take over.
"""

from typing import Any

import numpy as np
from scipy import sparse

_DOUBLE, _SHORT, _LONG = np.dtype(np.float64), np.dtype(np.int32), np.dtype(np.int64)
_MOST_SHORT = 2**31 - 1
#: What SciPy keeps on an array besides its entries and its shape.
_BLANK = {name: value for name, value in vars(sparse.csr_array((1, 1))).items() if name == "maxprint"}
_kernels: Any = getattr(sparse, "_sparsetools", None)


class _Trusting:
    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray
    _shape: tuple[int, int]
    _product: Any

    def __init__(self, source: Any, shape: Any = None, **options: Any) -> None:
        plain = options.get("dtype") is None and not options.get("copy")
        if plain and type(source) is tuple and len(source) == 3 and shape and len(shape) == 2:
            data, indices, indptr = source
            if type(data) is type(indices) is type(indptr) is np.ndarray and len(data) == indptr[-1]:
                m, n = int(shape[0]), int(shape[1])
                if not (indices.dtype == indptr.dtype == _SHORT and max(m, n) <= _MOST_SHORT):
                    indices, indptr = indices.astype(_LONG, copy=False), indptr.astype(_LONG, copy=False)
                vars(self).update(_BLANK, _shape=(m, n), data=data, indices=indices, indptr=indptr)
                return
        super().__init__(source, shape, **options)  # type: ignore[call-arg]

    def __matmul__(self, other: Any) -> Any:
        shape, data = self._shape, self.data
        if type(other) is np.ndarray and other.shape == shape[1:] and data.dtype == _DOUBLE >= other.dtype:
            product = np.zeros(shape[0])
            self._product(*shape, self.indptr, self.indices, data, other, product)
            return product
        return super().__matmul__(other)  # type: ignore[misc]

    def __abs__(self) -> Any:
        return type(self)((np.abs(self.data), self.indices, self.indptr), self._shape)

    @property
    def nnz(self) -> int:
        return int(self.indptr[-1])

    def _turned(self, kind: Any) -> Any:
        """The same entries, as the other kind of array of the transposed shape."""
        turned = kind.__new__(kind)
        vars(turned).update(_BLANK, _shape=self._shape[::-1], data=self.data, indices=self.indices)
        turned.indptr = self.indptr
        return turned

    def _crossed(self, lines: int, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The entries of so many lines of this length, compressed the other way."""
        starts, indices = np.empty(length + 1, self.indptr.dtype), np.empty_like(self.indices)
        data = np.empty(len(self.data), self.data.dtype)
        _kernels.csr_tocsc(lines, length, self.indptr, self.indices, self.data, starts, indices, data)
        return data, indices, starts


class _Csr(_Trusting, sparse.csr_array):
    _product = getattr(_kernels, "csr_matvec", None)

    @property
    def T(self) -> Any:
        return self._turned(_Csc)

    def tocsc(self, copy: bool = False) -> Any:
        return _Csc(self._crossed(*self._shape), shape=self._shape)


class _Csc(_Trusting, sparse.csc_array):
    _product = getattr(_kernels, "csc_matvec", None)

    @property
    def T(self) -> Any:
        return self._turned(_Csr)

    def tocsr(self, copy: bool = False) -> Any:
        return _Csr(self._crossed(*self._shape[::-1]), shape=self._shape)


def _agree_with_scipy() -> bool:
    try:
        entries = np.array([1.0, 2.0, 3.0]), np.array([0, 2, 1]), np.array([0, 2, 3])
        a, theirs = _Csr(entries, shape=(2, 3)), sparse.csr_array((2, 3))
        products = (a @ np.ones(3)).tolist(), (a.T @ np.ones(2)).tolist(), (a.tocsc() @ np.ones(3)).tolist()
        return vars(a).keys() >= vars(theirs).keys() and products == ([3, 3], [1, 3, 2], [3, 3])
    except Exception:
        return False


Csr, Csc = (_Csr, _Csc) if _agree_with_scipy() else (sparse.csr_array, sparse.csc_array)


def add_product(a: Any, x: np.ndarray, out: np.ndarray) -> None:
    """out += a x, without a temporary as long as `out`."""
    if isinstance(a, _Trusting) and a._shape == (len(out), len(x)) and out.flags.c_contiguous:
        data, x = a.data.astype(out.dtype, copy=False), x.astype(out.dtype, copy=False)
        a._product(*a._shape, a.indptr, a.indices, data, x, out)
    else:
        out += a @ x

"""A sparse matrix as `scipy.sparse.save_npz` writes it. Nothing is ever unpickled."""

import io
import math
import zipfile
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.archive import DAMAGE
from eqexp.reading.formats.build import numbered_graph
from eqexp.reading.formats.text import excerpts

# Collections for machine learning keep a CSR matrix among other arrays, under a prefix.
PREFIXES = ("", "adj_", "adj_matrix.")


def read(data: bytes, notices: list[str]) -> Graph:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    prefix = next((x for x in PREFIXES if {x + "data", x + "shape"} <= {*names}), None)
    if prefix is None or not (prefix or "format" in names):
        raise InputError(
            f"the archive holds the arrays {excerpts(names)}, and no sparse matrix; save the "
            "graph's matrix with scipy.sparse.save_npz"
        )
    try:
        entries = _matrix(archive, prefix, names).tocoo()
        entries.sum_duplicates()
        is_finite = np.isfinite(entries.data).all()
    except InputError:
        raise
    except (*DAMAGE, KeyError, TypeError, ArithmeticError, SyntaxError, TokenError) as error:
        raise InputError(
            f"the sparse matrix is damaged ({' '.join(str(error).split()):.80})"
        ) from None
    if not is_finite:
        raise InputError("the matrix holds NaN or infinity; store nothing where there is no edge")
    if prefix:
        notices.append(f"read the arrays {prefix}*, and ignored the others")
    n = entries.shape[0]
    pairs = np.column_stack(entries.nonzero()).astype(np.int64)
    return numbered_graph(n, pairs, notices, list(map(str, range(n))))


def _matrix(archive: zipfile.ZipFile, prefix: str, names: list[str]) -> Any:
    """SciPy's `load_npz` allocates what a header asks for, and leaves the indices unchecked."""
    from scipy import sparse

    def array(name: str) -> NDArray[Any]:
        return _array(archive, prefix + name)

    shape = tuple(map(int, array("shape")[:3]))
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix has the shape {shape}, and only a square one is a graph")
    check_size(shape[0])
    values = array("data")
    check_size(shape[0], values.size // 2)  # each edge may be stored twice
    kind = "csr" if prefix else array("format").astype(str).item()
    if kind == "coo":
        places = tuple(array("coords")) if "coords" in names else (array("row"), array("col"))
        return sparse.coo_array((values, places), shape)
    if kind == "dia":
        return sparse.dia_array((values, array("offsets")), shape)
    build: Any = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
    matrix = build((values, array("indices"), array("indptr")), shape)
    matrix.check_format(full_check=True)
    return matrix


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    member = archive.getinfo(name + ".npy")
    with archive.open(member) as file:
        is_old = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)
        if kind.hasobject:
            raise InputError(f"the array {name!r} holds pickled objects, which are never loaded")
        if math.prod(shape) * max(1, kind.itemsize) > member.file_size:
            raise InputError(f"the array {name!r} is truncated")
        file.seek(0)
        return np.asarray(npy.read_array(file, allow_pickle=False))

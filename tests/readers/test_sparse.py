"""Sparse matrices in files: large ones stay sparse, and small ones serve every model."""

import gzip
import json
import zipfile

import numpy as np
import pytest
from scipy import io, sparse

from queuecheck import MAP, InvalidInput, MarkovChain, MG1TypeChain, read_blocks, read_matrix
from queuecheck.cli import main
from queuecheck.readers import matrices

BANNER = "%%MatrixMarket matrix coordinate real general⏎"
SAVERS = {
    "q.mtx": io.mmwrite,
    "q.mtx.gz": lambda path, matrix: save_packed(path, matrix),
    "q.mat": lambda path, matrix: io.savemat(path, {"Q": matrix}),
    "packed.mat": lambda path, matrix: io.savemat(path, {"Q": matrix}, do_compression=True),
    "old.mat": lambda path, matrix: io.savemat(path, {"Q": matrix}, format="4"),
    **{
        f"{form}.npz": lambda path, matrix, form=form: sparse.save_npz(path, matrix.asformat(form))
        for form in ("csr", "csc", "coo", "dia", "bsr")
    },
}


def save_packed(path, matrix):
    with gzip.open(path, "wb") as stream:
        io.mmwrite(stream, matrix)


def saved(folder, name, matrix):
    SAVERS[name](folder / name, sparse.csr_array(matrix))
    return folder / name


def queue_generator(size):
    """M/M/1 with arrivals at rate 0.75, service at rate 1.5, and `size` states."""
    up, down = np.full(size - 1, 0.75), np.full(size - 1, 1.5)
    leaving = np.append(up, 0) + np.append(0, down)
    return sparse.diags_array([down, -leaving, up], offsets=[-1, 0, 1], format="csr")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(arguments))
        return ending.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize("name", SAVERS)
def test_a_large_matrix_stays_sparse(name, tmp_path):
    generator = queue_generator(20_000)  # As an array, it would take 3.2 GB.
    found = read_matrix(saved(tmp_path, name, generator))
    assert sparse.issparse(found) and (found != generator).nnz == 0
    assert MarkovChain(generator=found) == MarkovChain(generator=generator)


@pytest.mark.parametrize("name", SAVERS)
def test_a_small_matrix_serves_the_models_that_need_arrays(name, tmp_path):
    silent, arriving = [[-3, 1], [0, -5]], [[2, 0], [0.5, 4.5]]
    found = read_matrix(saved(tmp_path, name, silent))
    assert isinstance(found, np.ndarray) and found.tolist() == silent
    assert MAP(found, arriving) == MAP(silent, arriving)
    blocks = [[[0.4, 0.2], [0, 0.7]], [[0.1, 0], [0.1, 0]], [[0.3, 0], [0, 0.2]]]
    found = read_blocks(saved(tmp_path, name, np.hstack(blocks)))
    assert MG1TypeChain(found) == MG1TypeChain(blocks)
    assert read_matrix(saved(tmp_path, name, [[0, 2.5, 0]])).tolist() == [0, 2.5, 0]


def test_a_part_is_still_chosen_by_name(tmp_path):
    path = saved(tmp_path, "csr.npz", [[0, 2], [3, 0]])
    assert read_matrix(f"{path}::data").tolist() == [2, 3]
    io.savemat(tmp_path / "two.mat", {"Q": queue_generator(3000), "x": [1, 2]}, do_compression=True)
    assert read_matrix(tmp_path / "two.mat::Q").nnz == 3 * 3000 - 2


def test_sparse_cells_are_blocks(tmp_path):
    cells = np.empty(2, object)
    cells[0], cells[1] = sparse.csc_array([[0, 0.5], [0, 0]]), sparse.csc_array((2, 2))
    io.savemat(tmp_path / "a.mat", {"A": cells})
    assert read_blocks(tmp_path / "a.mat").tolist() == [[[0, 0.5], [0, 0]], [[0, 0], [0, 0]]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("coordinate real general⏎% A note⏎⏎2 2 2⏎1 2 5e-1⏎2 1 3", [[0, 0.5], [3, 0]]),
        ("Coordinate Integer General\r⏎2 2 2\r⏎1 2 1\r⏎1 2 2\r⏎", [[0, 3], [0, 0]]),
        ("coordinate real general⏎2 2 0⏎", [[0, 0], [0, 0]]),
        ("coordinate real symmetric⏎2 2 2⏎1 1 -4⏎2 1 4", [[-4, 4], [4, 0]]),
        ("coordinate real skew-symmetric⏎2 2 1⏎2 1 4", [[0, -4], [4, 0]]),
        ("array real general⏎2 3⏎1⏎2⏎3⏎4⏎5⏎6", [[1, 3, 5], [2, 4, 6]]),
        ("array real symmetric⏎3 3⏎1⏎2⏎3⏎4⏎5⏎6", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("array real skew-symmetric⏎3 3⏎1⏎2⏎3", [[0, -1, -2], [1, 0, -3], [2, 3, 0]]),
    ],
)
def test_the_forms_of_matrix_market(put, text, expected):
    assert read_matrix(put(f"%%MatrixMarket matrix {text}")).tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BANNER, "numbers of rows, columns and entries"),
        (BANNER + "2 2⏎1 1 1", "numbers of rows, columns and entries"),
        (BANNER + "0 0 0", "empty"),
        (BANNER + "2 2 3⏎1 1 1⏎2 2 1", "3 entries by its header, but has 2"),
        (BANNER + "2 2 1⏎1 1 1⏎2 2 1", "but has 2"),
        (BANNER + "2 2 999999999999999⏎1 1 1", "but has 1"),
        (BANNER + "2 2 2⏎1 1 1⏎2 2", "line 4: '2 2'"),
        (BANNER + "2 2 1⏎1 1 0,5", "line 3: '1 1 0,5'"),
        (BANNER + "2 2 1⏎1 1 1.5D+03", "line 3"),
        (BANNER + "2 2 1⏎0 1 1", "row 0 and column 1.*from 1"),
        (BANNER + "2 2 1⏎1 3 1", "column 3"),
        (BANNER + "2 2 1⏎1.5 1 1", "row 1.5"),
        (BANNER + "5000 5000 1⏎7 9 nan", r"\[6\]\[8\] is nan"),
        (BANNER + "1000000000000 1000000000000 1⏎1 1 1", "1,000,000,000,000 rows. The limit"),
        (BANNER + "1000000 999999 1⏎1 1 1", r"shape \(1000000, 999999\)"),
        (BANNER.replace("real", "pattern") + "2 2 1⏎1 1", "pattern.*real values"),
        (BANNER.replace("real", "complex") + "2 2 1⏎1 1 1 0", "complex.*real values"),
        (BANNER.replace("general", "symmetric") + "2 2 2⏎1 2 1⏎2 1 3", "both sides"),
        (BANNER.replace("general", "symmetric") + "2 3 1⏎1 2 1", "not square"),
        (BANNER.replace("coordinate", "array") + "100000 100000⏎1", "The limit"),
    ],
)
def test_a_damaged_or_huge_matrix_market_file_is_refused(put, text, words):
    with pytest.raises(InvalidInput, match=words):
        read_matrix(put(text))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"indices": [0, 10**9]}, "damaged"),
        ({"indices": [0, -5]}, "damaged"),
        ({"indptr": [0, 10**9, 0]}, "damaged"),
        ({"indptr": [0, 1]}, "Cannot read"),
        ({"format": "lil"}, "Cannot read"),
        ({"data": np.array([1, None])}, "Cannot read"),
        ({"data": [1j, 2]}, "complex"),
        ({"format": "coo", "row": [0, 1], "col": [0, 1], "shape": [10**12] * 2}, "The limit"),
    ],
)
def test_a_damaged_or_huge_scipy_file_is_refused(changes, words, tmp_path):
    parts = {"format": "csr", "shape": [2, 2], "data": [1, 2], "indices": [0, 1]}
    np.savez(tmp_path / "q.npz", **parts | {"indptr": [0, 1, 2]} | changes)
    with pytest.raises(InvalidInput, match=words):
        read_matrix(tmp_path / "q.npz")


@pytest.mark.parametrize("name", ["q.mtx", "q.mtx.gz", "q.mat", "packed.mat", "csr.npz"])
def test_a_file_that_was_cut_short_is_refused(name, tmp_path):
    path = saved(tmp_path, name, queue_generator(3000))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InvalidInput, match=name):
        read_matrix(path)


@pytest.mark.parametrize("name", ["q.mtx.gz", "packed.mat", "csr.npz"])
def test_the_limit_on_size_applies_after_unpacking(name, tmp_path, monkeypatch):
    path = saved(tmp_path, name, queue_generator(3000))
    monkeypatch.setattr(matrices, "MOST_DATA_BYTES", path.stat().st_size + 1)
    with pytest.raises(InvalidInput, match="when unpacked"):
        read_matrix(path)


def test_a_large_sparse_matrix_is_not_made_dense_for_blocks(tmp_path):
    with pytest.raises(InvalidInput, match="400,000,000 numbers"):
        read_blocks(saved(tmp_path, "csr.npz", queue_generator(20_000)))


def test_a_matrix_market_file_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(saved(tmp_path, "q.mtx", queue_generator(3000)), "q.mtx")
    assert read_matrix(tmp_path / "all.zip").shape == (3000, 3000)


@pytest.mark.parametrize(
    ("kind", "text", "mean"),
    [
        ("generator", None, 1),  # The mean of M/M/1 at a load of 1/2.
        ("generator", "-1.5,1.5⏎0.5,-0.5", 0.75),
        ("transitions", "0.9,0.1⏎0.4,0.6", 0.2),
        ("transitions", "0,1,0⏎0,0,1⏎1,0,0", 1),
        ("generator", "0", 0),
        ("transitions", "1", 0),
    ],
)
def test_a_chain_from_a_file_in_a_command_and_a_study(kind, text, mean, command, put, tmp_path):
    path = put(text, "q.csv") if text else saved(tmp_path, "q.mtx", queue_generator(3000))
    model, quantity = f"MarkovChain({kind}=Q)", "E(state('i'))"
    status, out, err = command("solve", model, quantity, "--matrix", f"Q={path.name}", "--json")
    assert status == 0, err
    assert json.loads(out)["value"] == pytest.approx(mean, rel=1e-9, abs=1e-12)
    put(
        f'[[claim]]⏎name = "Mean"⏎model = "{model}"⏎quantity = "{quantity}"⏎formula = "{mean}"⏎'
        f'matrices = {{ Q = "{path.name}" }}⏎routes = ["solver"]⏎atol = 1e-9',
        "study.toml",
    )
    status, out, err = command("run", "study.toml", "--out", "report", "--workers", "1")
    assert status == 0, out + err

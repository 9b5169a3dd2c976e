"""Vectors and shifts in files: every spelling gives the same numbers, or names its ambiguity."""

import gzip
from functools import cache

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support.problems import gaussian
from support.reading import count_columns, mtx, whole_vector
from support.writers import encoded, petsc_vec, pick, saved

from slq_mpi import InputError, load_matrix, quadratic_form
from slq_mpi.inputs.shifts import as_shifts


@cache
def of_size(n):
    return load_matrix(f"laplace:size={n},dim=1")


def text(v, rng):
    def signed(x):
        return f"{x:+.17g}"

    def with_comma(x):
        return f"{x:.16e}".replace(".", ",")

    def number(x):
        return pick(rng, repr(x), f"{x:.16E}".replace("E", "D"))

    if np.iscomplexobj(v):
        gap = pick(rng, " ", "\t", ",", ", ", ";", " ; ")
        form, names = pick(
            rng,
            (lambda a, b: f"{number(a)}{gap}{number(b)}", f"re{gap}im"),
            (lambda a, b: f"{b!r}{gap}{a!r}", None),
            (lambda a, b: f'"{a!r}","{b!r}",', '"Real part","Imaginary part",'),
            (lambda a, b: f"{with_comma(a)};{with_comma(b)}", "Re z;Im z"),
            (lambda a, b: f"{with_comma(a)}\t{with_comma(b)}", "ReG\tImG"),
            (lambda a, b: f"{a!r}{signed(b)}i", "z"),
            (lambda a, b: f" ({a!r}{signed(b)}j)", "z"),
            (lambda a, b: f"{a!r} {'+-'[b < 0]} {abs(b)!r}im", "z"),
            (lambda a, b: f"({number(a)},{number(b)})", "z"),
            (lambda a, b: f"( {a!r} , {b!r} )", "z"),
        )
        lines = [form(float(x.real), float(x.imag)) for x in v]
        header = [f"imag{gap}real"] if names is None else pick(rng, [], [names], [f"# {names}"])
    else:
        lines = [number(float(x)) for x in v]
        header = pick(rng, [], ["value"], [str(len(v))])
    if not header:
        header = pick(rng, [], [str(len(v))])
    title = pick(rng, [], ["Données, run 7", ""], ["2024 results for the chain"], ["% note"])
    lines.insert(rng.integers(len(lines)) + 1, pick(rng, "", "# note", "  "))
    return encoded(title + header + lines, rng)


def binary(v, rng):
    column = v.reshape(pick(rng, (-1, 1), (1, -1)))
    return pick(
        rng,
        lambda: saved(np.save, pick(rng, v, column)),
        lambda: saved(np.savez, v=v),
        lambda: saved(scipy.io.savemat, {"v": column}),
        lambda: saved(scipy.io.mmwrite, column, precision=17, symmetry="general"),
        lambda: saved(
            scipy.io.mmwrite, sparse.coo_matrix(column), precision=17, symmetry="general"
        ),
        lambda: petsc_vec(v, pick(rng, ">i4", ">i8")),
        lambda: gzip.compress(saved(np.savetxt, column)) if v.size != 2 else saved(np.save, v),
    )()


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("writer", [text, binary])
def test_every_spelling_is_read_back_exactly(write, writer):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        v = 1e3 * gaussian(rng, pick(rng, 1, 2, 5, 30), seed % 3)
        path = write(writer(v, rng))
        assert np.array_equal(whole_vector(path, of_size(v.size)), v), path.read_bytes()
        assert np.array_equal(as_shifts(path), v), path.read_bytes()
        assert count_columns(path, of_size(v.size)) == 1


SPELLINGS = {
    "3\n1.5, -2\n0, 0\n4, 1": [1.5 - 2j, 0, 4 + 1j],  # HΦ
    "1,5\n2\n-3,25": [1.5, 2, -3.25],
    "1,5\n2,05\n3,5": [1.5, 2.05, 3.5],
    '"1,5"\n"2,5"\n"3,5"': [1.5, 2.5, 3.5],
    "1,5 2\n0 -1,25\n3 4": [1.5 + 2j, -1.25j, 3 + 4j],
    "1,5+2,5i\n0-1i\n3+0i": [1.5 + 2.5j, -1j, 3],
    "1,5\n2,-1\n3,0": [1 + 5j, 2 - 1j, 3],
    "re,im\n1,5\n2,1\n3,0": [1 + 5j, 2 + 1j, 3],
    "sep=;\nre;im;;\n1;2;;\n;;;\n3;4;;\n5;6;;": [1 + 2j, 3 + 4j, 5 + 6j],
    ",0\n0,1.5\n1,2.5\n2,3.5": [1.5, 2.5, 3.5],  # pandas
    "index re im\n1 1 2\n2 3 4\n3 5 6": [1 + 2j, 3 + 4j, 5 + 6j],
    "\u22121.5\n.5\n+2.": [-1.5, 0.5, 2],
    "0.1000-100\n1\n2": [1e-101, 1, 2],
    "1.5\n2j\n-1-i": [1.5, 2j, -1 - 1j],
    "[1.5, 2.5, 3.5]": [1.5, 2.5, 3.5],
    '"1,5","2,5"\n2,0\n3,"0,25"': [1.5 + 2.5j, 2, 3 + 0.25j],
    "\uff11\uff0e\uff15\n2\n3": [1.5, 2, 3],
    "eta = 0.1\n1.5 # first\n2.5 % second\n3.5": [1.5, 2.5, 3.5],
    "re,im,note\n1,2,checked\n3,4,x\n5,6,y": [1 + 2j, 3 + 4j, 5 + 6j],
    "3\n1\n2": [3, 1, 2],
    'value,note\n1.5,"not checked, yet (2)"\n2.5,\n3.5,fine.': [1.5, 2.5, 3.5],
    "site;value\nfirst one;1,5\nB;2,5\nC;3,5": [1.5, 2.5, 3.5],
    "# initial state\n1.5 2\n3 4\n5 6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    "# state vector\n1.5 2\n3 4\n5 6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    "# L=3,U=4\n1.5,2\n3,4\n5,6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    "# 3 2\n1.5 2\n3 4\n5 6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    "# step 40\n1.5 2\n3 4\n5 6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    "state amplitude\n0 1.5\n1 2.5\n2 3.5": [1.5, 2.5, 3.5],
    "psi_i psi_r\n1.5 2\n3 4\n5 6": [2 + 1.5j, 4 + 3j, 6 + 5j],
    "Realteil;Imaginärteil\nV;V\n1,5;2\n3;4\n5;6": [1.5 + 2j, 3 + 4j, 5 + 6j],
    '"","x"\n"1",1.5\n"2",2.5\n"3",3.5': [1.5, 2.5, 3.5],  # R
    "0\n(1+2j)\n(3+4j)\n(5+6j)": [1 + 2j, 3 + 4j, 5 + 6j],  # pandas
    "1.5*^-3\n2.`16.*^2 - 1.*^-2*I\n0. + 1.*I": [1.5e-3, 200 - 0.01j, 1j],  # Mathematica
    "v = [\n1.5 + 2i\n2.5\n3.5 - 1i\n];": [1.5 + 2j, 2.5, 3.5 - 1j],  # PETSc
    '1.5,"\n2.5,"\n3.5,"': [1.5, 2.5, 3.5],  # ditto marks
    '# tried,"a\n1.5\n2.5\n# b"\n3.5': [1.5, 2.5, 3.5],
    "0\n0.5\n1.5": [0, 0.5, 1.5],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling(write, spelling):
    path = write(spelling)
    assert whole_vector(path, of_size(3)).tolist() == SPELLINGS[spelling]
    assert as_shifts(path).tolist() == SPELLINGS[spelling]


def test_line_break_within_a_cell_ends_no_row(write):
    rows = '"Im z\n(eV)","Re z\n(eV)",note\r\n2,1.5,"the ""old"" run:\n7,8,\nagain"\r\n4,3,\r\n'
    assert as_shifts(write(rows + "6,5,")).tolist() == [1.5 + 2j, 3 + 4j, 5 + 6j]
    with pytest.raises(InputError, match=r"line 8: .*holds 'six'"):
        as_shifts(write(rows + "six,5,"))


REFUSALS = {
    "": "is empty",
    "# only a note": "holds no numbers",
    "re im\nsome words": "line 1: expected numbers",
    "1,5\n2,5\n3,5": "line 1: the comma in '1,5' may be a decimal sign",
    "1,234.5\n2,000.0\n3,500.25": "line 1: .*thousands",
    "12\n1,234\n5": "line 2: .*thousands",
    "1.234,5;0\n2.000,5;0\n1;0": "line 1: .*thousands",
    "1\u00a0234,5\n2\u00a0000,5\n3\u00a0100,5": "line 1",
    "1,5;2\n1.5;2\n3;4": "line 2: expected 2 numbers",
    "1.234,5;0,5\n2,5;0,5\n3,5;1,5": "line 1: expected 2 numbers",
    '"1,234.5","2,000.0"\n' * 3: "line 1: .*thousands",
    "1.5\n#DIV/0!\n2.5": "line 2: expected one number",
    "#N/A\n1.5\n2.5": "line 1: expected one number",
    "re,im\n#VALUE!,0.1\n1,2\n3,4": "line 2: expected 2 numbers",
    "re,im\napprox 1.5,0.1\n1,2\n3,4": "line 2: expected",
    "~1.5\n2.5\n3.5": "line 1: expected one number",
    "1.5\n1.#INF\n2.5": "line 2: expected one number",
    "1.5\n5%\n2.5": "line 2: expected one number",
    "1.5\n(3.0)\n2.5": "line 2: expected one number",
    "1.5\n3.0-\n2.5": "line 2: expected one number",
    "re,im\n1.5,\n2.5,\n3.5,": "line 2: .*the cell under 'im' is empty",
    "index,re,im\n0,1.5,\n1,2.5,\n2,3.5,": "line 2: .*the cell under 'im' is empty",
    "index,re,im\n0,,1\n1,,2\n2,,3": "line 2: .*the cell under 're' is empty",
    "index,re,im\n0,1.5\n1,2.5\n2,3.5": "line 2: .*the cell under 'im' is empty",
    "index,re,im\n0,oops,1\n1,2.5,2\n2,3.5,3": "line 2: .*the cell under 're' holds 'oops'",
    "index re im\n0 1.5 1\n1 2.5 2x\n2 3.5 3": "line 3: .*the cell under 'im' holds '2x'",
    "amplitude,note\n1.5,a\nlost,b\n2.5,c": "line 3: .*under 'amplitude' holds 'lost'",
    "left right\n1.5 2\n3 4\n5 6": "line 2: the names 'left' and 'right' do not say",
    "v = [\n1.5\n2.5\n3.5": "v does not end",
    "1 2\n3\n5 6": "line 2: expected 2 numbers",
    "1.,2.\n,4.\n5.,6.": "line 2: expected 2 numbers",
    "1.2.3\n1\n2\n3": "line 1: expected one number",
    "nan\n1\n2\n3": "line 1: .*finite",
    "N/A\n1\n2\n3": "line 1: expected one number",
    "1\n\n2\n-inf": "line 4: .*finite",
    "1\n2\n3\nTotal 6": "line 4: expected one number",
    "1_0\n2\n3": "line 1: expected one number",
    "3\n1 2\n3 4": "line 1: this declares 3 numbers, but 2 follow",
    "3\n1+2i\n3+4i": "line 1: this declares 3 numbers, but 2 follow",
    mtx("3 1|1|2", "array real general"): "declares 3 entries but holds 2",
    mtx("3 3|1|2|3|4|5|6", "array real symmetric"): "stored as general",
    saved(np.save, [1, 2, np.inf]): r"element 2 \(from 0\) is inf",
    saved(np.save, ["a", "b", "c"]): "array of numbers",
    (petsc_vec([1.0, 2, 3]) * 2)[:-5]: "cut short",
}


@pytest.mark.parametrize("data", REFUSALS, ids=range(len(REFUSALS)))
def test_bad_file_is_refused_with_its_name_and_the_cause(write, data):
    path = write(data)
    with pytest.raises(InputError, match=f"input.dat.*{REFUSALS[data]}"):
        whole_vector(path, of_size(3))
    with pytest.raises(InputError, match=f"input.dat.*{REFUSALS[data]}"):
        as_shifts(path)


@pytest.mark.parametrize("data", ["1\n2\n3\n4", saved(np.save, np.ones(4)), petsc_vec(np.ones(4))])
def test_wrong_length_is_refused_with_both_lengths(write, data):
    with pytest.raises(InputError, match="has length 4, but the matrix has 5 rows"):
        whole_vector(write(data), of_size(5))


def test_length_tells_a_count_from_a_value(write):
    path = write("3\n7\n8\n9")
    assert whole_vector(path, of_size(3)).tolist() == [7, 8, 9]
    assert whole_vector(path, of_size(4)).tolist() == [3, 7, 8, 9]
    with pytest.raises(InputError, match="line 1: 3 may count the lines below it, or be a value"):
        as_shifts(path)
    with pytest.raises(InputError, match="declares 3 numbers, but 2 follow"):
        whole_vector(write("3\n0.5\n1.5"), of_size(3))


def test_row_numbers_are_not_taken_for_real_parts(write):
    rows = "".join(f"{k} 0.5\n" for k in range(1, 6))
    with pytest.raises(InputError, match="line 1: the first column may number the rows"):
        whole_vector(write(rows), of_size(5))
    assert whole_vector(write(f"index value\n{rows}"), of_size(5)).tolist() == [0.5] * 5
    assert whole_vector(write(f"re im\n{rows}"), of_size(5))[4] == 5 + 0.5j


def test_shifts_take_two_real_columns_and_no_more(write):
    assert as_shifts(write(saved(np.save, [[1, 2], [3, 4], [5, 6]])))[2] == 5 + 6j
    with pytest.raises(InputError, match="has 4 columns"):
        as_shifts(write("1. 2 3 4\n5 6 7 8"))


SEVERAL = {
    "npy": lambda v: saved(np.save, v),
    "fortran npy": lambda v: saved(np.save, np.asfortranarray(v)),
    "matrix market": lambda v: saved(scipy.io.mmwrite, v, precision=17),
    "matlab": lambda v: saved(scipy.io.savemat, {"V": v}),
    "petsc": lambda v: b"".join(map(petsc_vec, v.T)),
    "text": lambda v: saved(np.savetxt, v),
}


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("form", SEVERAL)
def test_each_of_several_columns_is_read_back(write, form, is_complex):
    v, matrix = gaussian(np.random.default_rng(0), (11, 3), is_complex), of_size(11)
    path = write(SEVERAL[form](v))
    assert count_columns(path, matrix) == 3
    for j in range(3):
        assert np.array_equal(whole_vector(path, matrix, j), v[:, j])


def test_names_pair_columns_into_complex_vectors(write):
    path = write("re_u,im_u,re_w,im_w\n1,2,3,4\n5,6,7,8")
    assert count_columns(path, of_size(2)) == 2
    assert whole_vector(path, of_size(2), 1).tolist() == [3 + 4j, 7 + 8j]
    path = write("re_u,re_w,im_w,im_u\n1,2,3,4\n5,6,7,8")
    assert whole_vector(path, of_size(2), 0).tolist() == [1 + 4j, 5 + 8j]


ROWS = "0.5,1.5\n-1.5,2.5\n2.0,0.25"


@pytest.mark.parametrize(
    "data",
    [
        f"up,down\n{ROWS}",
        f"x,b\n{ROWS}",
        f"x,y\n{ROWS}",
        f"0,1\n{ROWS}",
        f"1,2\n{ROWS}",
        f"# psi1 psi2\n{ROWS}".replace(",", " "),
        f"Run 7\n\nstate a;state b\n{ROWS.replace(',', ';').replace('.', ',')}",
        ",0,1\n0,0.5,1.5\n1,-1.5,2.5\n2,2.0,0.25",
        "\t0\t1\n0\t0.5\t1.5\n1\t-1.5\t2.5\n2\t2.0\t0.25",
        '"V1" "V2"\n"1" 0.5 1.5\n"2" -1.5 2.5\n"3" 2.0 0.25',
        f"psi1,psi2\n-,[m]\n{ROWS}",
        'u,v,note\n0.5,1.5,"16 m, 5 s"\n-1.5,2.5,a\tb\n2.0,0.25,',
        "x (nm),u,v\n0.1,0.5,1.5\n0.2,-1.5,2.5\n0.4,2.0,0.25",
    ],
)
def test_two_named_columns_are_two_vectors(write, data):
    path = write(data)
    assert count_columns(path, of_size(3)) == 2
    found = [whole_vector(path, of_size(3), j).tolist() for j in (0, 1)]
    assert found == [[0.5, -1.5, 2], [1.5, 2.5, 0.25]]


def test_column_numbers_are_data_only_where_the_length_needs_them(write):
    assert whole_vector(write("0\n0.5\n1.5\n2.5"), of_size(3)).tolist() == [0.5, 1.5, 2.5]
    assert whole_vector(write(f"0,1\n{ROWS}"), of_size(4))[0] == 1j
    assert as_shifts(write(f"0,1\n{ROWS}")).tolist() == [0.5 + 1.5j, -1.5 + 2.5j, 2 + 0.25j]
    assert as_shifts(write("0, 1\n0, 3\n0, 5")).tolist() == [1j, 3j, 5j]


@pytest.mark.parametrize(
    "names", ["eta,omega", "# Gamma (eV), E (eV)", "η,ω", "eta_eV,omega_eV", "Im z,Re z", "y,x"]
)
def test_names_tell_which_column_of_shifts_is_the_real_part(write, names):
    assert as_shifts(write(f"{names}\n{ROWS}")).tolist() == [1.5 + 0.5j, 2.5 - 1.5j, 0.25 + 2j]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("omega,note\n,a\n0.5,b\n1.5,c\n", "line 2: .*the cell under 'omega' is empty"),
        ("O.5\n0.7\n1.5\n", "line 1: expected one number"),
        ("im\n0.25\n0.5\n", "named as an imaginary part"),
        ("eta (eV)\n0.25\n0.5\n", "named as an imaginary part"),
    ],
)
def test_no_shift_is_dropped_or_moved_to_the_real_axis(write, data, cause):
    with pytest.raises(InputError, match=cause):
        as_shifts(write(data))


def test_unknown_names_of_shifts_are_not_guessed_at(write):
    with pytest.raises(InputError, match="the names 'a' and 'b' do not say"):
        as_shifts(write(f"a,b\n{ROWS}"))


def test_result_says_how_each_file_was_read(write):
    v, w, z = (write(f"{x}\n{ROWS}", x) for x in ("up,down", "im,re", "omega,eta"))
    assert quadratic_form(of_size(3), [v, "ones", w], z).inputs == (
        f"{v}: 2 real vectors, from columns up, down",
        f"{w}: 1 complex vector, from columns re + i·im",
        f"{z}: 3 complex shifts",
    )

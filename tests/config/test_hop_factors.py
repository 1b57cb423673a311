"""`lattice.hop_factors` in each of its forms, and files as people save them."""

import pytest

from antsim.config import load_config
from antsim.errors import InputError

FACTORS = [1, 0.25, 2, 1.5]


def factors_of(value, length=4, model="tasep", **lattice):
    rates = {} if model == "tasep" else {"q": 0.25, "Q": 0.5, "f": 0.1}
    lattice = {"hop_factors": value} | (lattice or {"ants": 1})
    lattice |= {"length": length} if length else {}
    config = {"model": {"name": model, **rates}, "lattice": lattice, "run": {"time": 1}}
    point = load_config(config).job.points[-1]
    return point.lattice.hop_factors.array(point.length).tolist()


def from_file(folder, content, length=4):
    path = folder / "factors.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return factors_of(str(path), length)


@pytest.mark.parametrize(
    "value",
    [FACTORS, "1, 0.25, 2, 1.5", {3: 1.5, 1: 0.25, 2: 2}, {"1": 0.25, "2": 2, "3": "1.5"}],
)
def test_lists_and_named_cells(value):
    assert factors_of(value) == FACTORS


def test_named_cells_suit_a_sweep_of_lengths():
    assert factors_of({1: 0.2}, [2, 3]) == [1, 0.2, 1]


@pytest.mark.parametrize(
    "content",
    [
        "1\n0.25\n2\n1.5\n",
        "1\r\n0.25\r\n2\r\n1.5",
        "1\r0.25\r2\r1.5\r",
        "\ufefffactor\n1\n0.25\n2\n1.5\n",
        "factor\r\n1\r\n0.25\r\n2\r\n1.5\r\n".encode("utf-16"),
        "1\n0.25\n2\n1.5\n".encode("utf-16-be"),
        "Größe\n1\n0.25\n2\n1.5\n".encode("cp1252"),
        "# 4 cells\n\n1  # the exit\n0.25\n\n% more\n2\n1.5\n\n\n",
        "Run 3, 2026\n;;\nfactor;;\n1;;\n0.25;;\n2;;\n1.5;;\n;;\n",
        "2026-01-05\nfactor\n1\n0.25\n2\n1.5\n",
        "factor,\n1,\n0.25,\n2,\n1.5,\n",
        ",factor\n,1\n,0.25\n,2\n,1.5\n",
        '"factor"\n"1"\n"0.25"\n"2"\n"1.5"\n',
        "  1.0000000E+000\n  2.5D-001  \n +2.\n1.5e0\n",
        "1\n0,25\n2\n1,5\n",
        'factor\n1\n"0,25"\n2\n"1,5"\n',
        "1,0.25,2,1.5",
        "1, 0.25, 2, 1.5,\n",
        "a,b,c,d\n1,0.25,2,1.5\n",
        "factor,1,0.25,2,1.5\n",
        "sep=;\n1;0,25;2;1,5\n",
        "1; 0.25; 2; 1.5\n",
        '1,"0,25",2,"1,5"\n',
        "1\t0,25\t2\t1,5\n",
        "1  0.25 2 1.5\n",
        "1 0,25 2 1,5\n",
        "[1, 0.25, 2, 1.5]",
        "[1.   0.25 2.   1.5 ]",
        "[\n  1,\n  0.25,\n  2,\n  1.5\n]\n",
        # Beside labels, an index or both, in either order
        "AUG\t1\nGCU\t0.25\nNA\t2\n5'UTR\t1.5\n",
        "1\tAUG\n0.25\tGCU\n2\tAAA\n1.5\tUAA\n",
        "codon rate\nAUG 1\nGCU 0,25\nAAA 2\nUAA 1,5\n",
        'Gene 7, run 2\ncodon,rate\n"a, b",1\nsite 2,0.25\n,2\nx,1.5\n',
        "cell,factor\n0,1\n1,0.25\n2,2\n3,1.5\n",
        "0,1\n1,0.25\n2,2\n3,1.5\n",
        "1 1\n0.25 2\n2 3\n1.5 4\n",
        "0.0e+00 1.0e+00\n1.0e+00 2.5e-01\n2.0e+00 2.0e+00\n3.0e+00 1.5e+00\n",
        ",0\n0,1.0\n1,0.25\n2,2.0\n3,1.5\n",
        '"","x"\n"1",1\n"2",0.25\n"3",2\n"4",1.5\n',
        "pos;codon;rate\n1;AUG;1\n2;GCU;0,25\n3;AAA;2\n4;UAA;1,5\n",
        "| codon | rate |\n|---|---|\n| AUG | 1 |\n| GCU | 0.25 |\n| AAA | 2 |\n| UAA | 1.5 |\n",
        "cell,0,1,2,3\nfactor,1,0.25,2,1.5\n",
        ",0,1,2,3\n0,1,0.25,2,1.5\n",
        "1 0.25 2 1.5\nAUG GCU AAA UAA\n",
        ">YAL008W\n1 0.25 2 1.5\n",
        "YAL008W\t1,0.25,2,1.5\n",
        "\trate\nAUG\t1\nGCU\t0.25\t\nAAA\t2\nUAA\t1.5\n",
        "YAL008W\nAUG\t1\nGCU\t0.25\nAAA\t2\nUAA\t1.5\n",
        "rates = [1, 0.25, 2, 1.5]\n",
    ],
)
@pytest.mark.parametrize("length", [4, None])
def test_files_as_people_save_them(tmp_path, content, length):
    assert from_file(tmp_path, content, length) == FACTORS


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("0\n1\n0.25\n2\n1.5\n", 1),
        ("4\n1\n0.25\n2\n1.5\n", 1),
        ("start 0.5\n1\n0.25\n2\n1.5\n", 1),
        ("a,1\nb,0.25\nc,2\nd,1.5\nTotal,4.75\n", 5),
        ("gene 2,1,0.25,2,1.5\n", 1),
        ("№ 2,1,0.25,2,1.5\n", 1),
    ],
)
def test_without_a_length_a_doubtful_end_is_refused(tmp_path, content, line):
    with pytest.raises(InputError, match=r"may .* Give lattice\.length") as caught:
        from_file(tmp_path, content, None)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("codon,rate\nAUG,\nGCU,0.25\nAAA,2\n", 2),
        ("AUG\t\nGCU\t0.25\nAAA\t2\n", 1),
        ("\tAUG\n0.25\tGCU\n2\tAAA\n", 1),
        ("gene,,0.25,2\n", 1),
        ('rate\r\n2\r\n""\r\n0.25\r\n', 3),
    ],
)
def test_without_a_length_an_empty_field_is_not_passed_over(tmp_path, content, line):
    with pytest.raises(InputError, match="may be a missing factor") as caught:
        from_file(tmp_path, content, None)
    assert caught.value.line == line


def test_a_list_gives_the_length_too():
    assert factors_of(FACTORS, None) == FACTORS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n0.25\n2\n", "line 3: the file has 3 numbers, but the lattice has 4 cells"),
        ("x\n1\n1\n1\n1\n1\n1\n", "line 6: the file has 6 numbers"),
        ("# x\n1\n-0.25\n2\n1.5\n", 'line 3, value = "-0.25": a hop factor cannot be negative'),
        ("1\n\u22120.25\n2\n1.5\n", "line 2.*cannot be negative"),
        ("1\n1,500\n2\n1\n", "line 2.*the comma is ambiguous"),
        ("1\n0,25\n2\n1.5\n", "line 2.*the comma is ambiguous"),
        ("0,1\n1,2\n2,1\n3,1\n", "line 1.*one number or two columns"),
        ("\n1,0,5,1\n", "line 2.*may be a decimal comma"),
        ("1, 2,5, 1\n", "line 1.*may be a decimal comma"),
        ("5,0\n3,1\n2,2\n4,3\n", "line 1.*one number or two columns"),
        ("a 1 0.25 2 1.5\nb 1 1 1 1\n", r'several rows of numbers: line 1 \("a"\) and line 2'),
        ("a,1,2,3,4\nb,1,0.25,2,1.5\n", "several rows"),
        ("a 1 2\nb 1 0.25 2 1.5\n", "several rows"),
        (">a\n1 0.25 2 1.5\n>b\n1 1 1 1\n", "several rows of numbers: line 2.* and line 4"),
        ("a\t1,0.25,2,1.5\nb\t1,1,1,1\n", "several rows"),
        ("0 1 .1\n1 .25 .1\n2 2 .1\n3 1.5 .1\n", "several columns of numbers: 2 .* and 3 "),
        ("3 1.5\n2 2\n1 0.25\n0 1\n", "several columns of numbers: 1 .* and 2 "),
        ("0 1\n1 0.25\n3 2\n4 1.5\n", "several columns"),
        ("1 a\n2 b\n3 c\n4 d\n", "count the lines"),
        ("1 0.25\n2 1.5\n", "the file has 2 numbers"),
        ("NaN\n0.25\n2\n1.5\n", "line 1, value.*finite"),
        ("rate\nNA\n0.25\n2\n1.5\n", "line 2, value.*must be a number"),
        ("#N/A\n0.25\n2\n1.5\n", "line 1, value.*must be a number"),
        ("\uff11\uff0e\uff15\n0.25\n2\n1.5\n", "line 1, value.*must be a number"),
        ("a;1,5\nb;1.250,5\nc;2\nd;1\n", "line 2, value.*thousands"),
        ("O.5\n0.25\n2\n1.5\n", "line 1, value.*must be a number"),
        ("AUG\tNA\nGCU\t0.25\nAAA\t2\nUAA\t1.5\n", "line 1, value.*must be a number"),
        ("NA,0.25,2,1.5\n", "line 1, value.*must be a number"),
        ("a,1\nb,0.25\nc,2\nd,\n", "line 4, value.*must be a number"),
        ("0.5\n", "only number"),
        ("1\nnan\n2\n1.5\n", "line 2.*finite"),
        ("1\n25%\n2\n1.5\n", "line 2.*must be a number"),
        ("1;;2;1.5\n", "line 1.*must be a number"),
        ("1\n1\n1\n1\ntotal\n", "line 5.*must be a number"),
        ("1\n1e9\n2\n1.5\n", "line 2.*must be 0, or from"),
        ("factor\n", "holds no numbers"),
        ("", "holds no numbers"),
        (b"PK\x03\x04abc", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"lattice.hop_factors: .*factors.csv.*{message}"):
        from_file(tmp_path, content)


@pytest.mark.parametrize(
    ("value", "length", "message"),
    [
        ([1, 1, 1], 4, "has 3 factors, but the lattice has 4 cells"),
        ([1, -1, 1, 1], 4, "cannot be negative"),
        (FACTORS, [4, 8], "cannot fit several lengths"),
        ({4: 0.5}, [4, 8], "numbered from 0 to 3"),
        ({-1: 0.5}, 4, "not a cell"),
        ({"1": 0.5, "01": 0.2}, 4, "named twice"),
        ({1: "slow"}, 4, "must be a number"),
        (0.5, 4, "must be a list"),
        ("missing.txt", 4, "no such file"),
    ],
)
def test_bad_values_are_refused(value, length, message):
    with pytest.raises(InputError, match=f"lattice.hop_factors.*{message}"):
        factors_of(value, length)


def test_a_probability_cannot_be_raised_beyond_one():
    assert factors_of({1: 2}, model="chowdhury-parallel") == [1, 2, 1, 1]
    with pytest.raises(InputError, match=r"hop_factors.*probability"):
        factors_of({1: 2.1}, model="chowdhury-parallel")
    with pytest.raises(InputError, match=r"hop_factors.*probability"):
        factors_of({0: 2}, model="chowdhury-parallel", boundary="open", entry=0.5, exit=0.6)

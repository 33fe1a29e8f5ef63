import pytest

from dsgejax.dynare._macro import expand
from dsgejax.errors import ModelError, RequestError


@pytest.fixture
def expanded(tmp_path):
    def expanded(text, **defines):
        (tmp_path / "mine.mod").write_text(text)
        return " ".join(line.text for line in expand(tmp_path / "mine.mod", defines)).strip()

    return expanded


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 + 2*3^2 - 1/4", "18.75"),
        ("-2^2", "-4"),
        ("1:2+1", "[1, 2, 3]"),
        ("6:-2.5:0", "[6, 3.5, 1]"),
        ('"ab" + "cde"[2:3]', "abde"),
        ('"b" in ["a", "b"] && !(1 > 2)', "true"),
        ("([1, 2] | [2, 3]) - [1]", "[2, 3]"),
        ("[1, 2] & [2, 3]", "[2]"),
        ('[1, 2] * ["a"]', "[(1, a), (2, a)]"),
        ("[i^2 for i in 1:5 when mod(i, 2) == 0]", "[4, 16]"),
        ("[(i, j) in (1:2)^2 when i < j]", "[(1, 2)]"),
        ('(real) "1.5" + sum([1, 2]) + length("abc")', "7.5"),
        ('(string) (3 + 4) + "x"', "7x"),
        ("defined(nothing) || isreal(true)", "false"),
        ("round(2.5) + max(1, floor(2.7))", "5"),
    ],
)
def test_expressions(expanded, expression, text):
    assert expanded(f"@{{{expression}}}") == text


def test_directives(expanded, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/last.inc").write_text("@{twice(n)}")
    text = """@#define n = 2 // a comment
@#define twice(x) = \\\\
    2*x
@#for (name, size) in [("a", 1), ("b", 2), ("c", 3), ("d", 4)] when size < 4
  @# if size < n
small_@{name}
  @#elseif size == n
equal_@{name}
  @#else
large_@{name}
  @#endif
@#endfor
@#includepath "parts"
@#include "last.inc"
"""
    assert expanded(text) == "small_a equal_b large_c 4"
    assert expanded(text, n=3) == "small_a small_b equal_c 6"
    with pytest.raises(RequestError, match="'N'"):
        expanded(text, N=3)


def test_options_on_the_first_line(expanded):
    assert expanded("// --+ options: nograph, -Dn=3 +--\n@{n}").endswith(" 3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n@{missing}", "line 2: .*missing is not defined"),
        ("@#if 1\n", "never closed"),
        ("@#endfor", "matches no open"),
        ('@#error "choose a rule"', "choose a rule"),
        ('@#include "absent.mod"', "line 1: cannot include"),
        ('@{1 + "a"}', "cannot take"),
        ("@{[1, 2][3]}", "from 1 to 2"),
        ('@#include "mine.mod"', "limit"),
        ("@#define f(x) = f(x)\n@{f(1)}", "limit"),
        ("@#for i in 1:1e12\n@#endfor", "limit"),
        ("@#for i in 1:1e3\n@#for j in 1:1e3\n@#endfor\n@#endfor", "limit"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "limit"),
        ("@#define s = [1]\n@#for i in 1:99\n@#define s = [s, s]\n@#endfor", "limit"),
        ("@#for i in 1:5e3\n" + "x" * 5000 + "\n@#endfor", "limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(expanded, monkeypatch, text, message):
    monkeypatch.setattr("dsgejax.dynare._macro_values.MAX_MACRO_STEPS", 20_000)
    with pytest.raises(ModelError, match=message):
        expanded(text)

import pytest
from docs.tools.links import broken_links

OTHER = """\
# The `dimming-max` rule, and ΔE00
## Figures
## Figures
```sh
# Not a heading
```
"""


@pytest.fixture
def problems(tmp_path):
    (tmp_path / "other.md").write_text(OTHER, "utf-8")

    def check(text):
        (tmp_path / "page.md").write_text(text, "utf-8")
        return list(broken_links(tmp_path / "page.md", tmp_path))

    return check


@pytest.mark.parametrize(
    "text",
    [
        "[a](other.md#the-dimming-max-rule-and-δe00)",
        "[a](other.md#figures-1)",
        "# Here\n[a](#here)",
        "[a](https://example.org/missing.md)",
        "`[a](missing.md)`",
    ],
)
def test_a_good_link_passes(problems, text):
    assert problems(text) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[over two\nlines](missing.md)", "no file"),
        ("![a](missing.png)", "no file"),
        ("| a |\n|---|\n| [a](missing.md) |", "no file"),
        ("[a](other.md#figures-2)", "no heading"),
        ("[a](other.md#not-a-heading)", "no heading"),
        ("[a](#figures)", "no heading"),
        ("```\npython benchmarks/missing.py\n```", "no script"),
    ],
)
def test_a_bad_link_is_reported(problems, text, fault):
    (problem,) = problems(text)
    assert problem.startswith("page.md: ")
    assert fault in problem

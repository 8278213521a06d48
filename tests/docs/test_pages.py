"""The manual agrees with the code, and its pages can be found."""

import re
import subprocess

import pytest
from docs.tools import drives
from docs.tools.links import broken_links, links
from docs.tools.pages import ROOT, generated_pages, manual_pages
from tests.programs import need

from lumastack_agent.rig import Rig
from lumastack_formats.display import Display


def test_the_generated_pages_are_current():
    stale = [
        path.name for path, text in generated_pages().items() if path.read_text("utf-8") != text
    ]
    assert stale == [], "run `make docs`"


def test_every_method_drives_a_display_of_the_table():
    displays = drives.KINDS.values()
    assert [
        n for n, method in drives.BUILT_IN.items() if not any(map(method.drives, displays))
    ] == []


def test_every_link_leads_somewhere():
    assert [problem for page in manual_pages() for problem in broken_links(page, ROOT)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {target for _, target, _ in links(index)}
    assert listed | {index} == set(ROOT.glob("docs/**/*.md"))


@pytest.mark.parametrize(
    ("model", "pages"),
    [
        (Display, ["reference/displays.md", "methods/cascaded.md"]),
        (Rig, ["reference/rig-file.md"]),
    ],
)
def test_every_key_of_a_file_is_documented(model, pages):
    schema = model.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    keys = {key for table in tables for key in table.get("properties", ())}
    words = re.findall(r"\w+", " ".join((ROOT / "docs" / p).read_text("utf-8") for p in pages))
    assert keys - set(words) == set()


def test_the_pages_that_the_code_cites_exist():
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    search = ["git", "grep", "-IohE", r"docs/[a-z/-]+\.md", "--", ":!tests/docs"]
    cited = subprocess.run(search, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert [path for path in set(cited.split()) if not (ROOT / path).exists()] == []

"""The examples in the README, the docs and the notebooks all run."""

import re
import shlex
import shutil

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md"]
PAGES += sorted(page for page in (ROOT / "docs").rglob("*.md") if "generated" not in page.parts)
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def words(text):
    return re.split(r"[\s,%]+", text)


@pytest.fixture
def examples(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=name_of,
)
def test_examples_run_and_print_what_the_page_shows(page, cli, capfd):
    scope, printed = {"__name__": "__main__"}, None
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(text, scope)
            printed = capfd.readouterr().out
        elif language == "sh":
            for line in text.splitlines():
                printed = cli(*shlex.split(line)[1:]).out if line.startswith("isocol ") else None
        elif language == "text":  # a console block needs servers, and is not run
            for found, shown in zip(words(printed), words(text), strict=True):
                # Another version of the solver may end a design a shade elsewhere.
                is_design = "best conic" in text
                assert found == shown or (
                    is_design and float(found) == pytest.approx(float(shown), rel=0.02)
                )


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    ):
        if "://" in path:
            continue
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            text = re.sub("['`,]", "", target.read_text("utf-8").lower()).replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_run_and_draw(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=path.parent, timeout=300)
    assert any(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )

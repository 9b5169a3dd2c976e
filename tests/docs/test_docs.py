"""The commands and code in the README and docs/ are run, and their links followed."""

import os
import re
import shlex
from importlib import import_module

import pytest
from support.launch import ROOT, python, run
from support.public import public_file

from slq_mpi.cli.arguments import Parser
from slq_mpi.cli.main import COMMANDS, main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install software, download, submit jobs or take long, and have tests of their own.
# Their slq_mpi commands are only parsed.
NOT_RUN = re.compile(r"\b(pip|module|sbatch|fetch|LAUNCH|CurlCurl_3|SLQ_MPI_\w+|scripts/\w+)\b")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.mark.launches
@pages_with("python")
def test_code_runs_on_two_ranks(page, folder):
    done = python("\n".join(blocks(page, "python")), ranks=2, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.launches
@pages_with("sh")
def test_commands_run(page, folder, monkeypatch):
    for block in blocks(page, "sh"):
        for name in re.findall(r"zvo_\w+\.dat", block):
            (folder / name).symlink_to(public_file(name))
        if not NOT_RUN.search(block):
            done = run("bash", "-e", "-c", block, cwd=folder)
            assert (done.returncode, done.stderr) == (0, ""), block
        for line in re.findall(r"(?:-m slq_mpi|slq-mpi) ([^#\n]*)", block.replace("\\\n", "")):
            assert_parses(shlex.split(line), monkeypatch)


def assert_parses(words, monkeypatch):
    def parse_and_stop(self, arguments, parse=Parser.parse):
        parse(self, arguments)
        raise SystemExit(0)

    command = words.pop(0) if words[0] in COMMANDS else "solve"
    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(Parser, "parse", parse_and_stop)
        import_module(f"slq_mpi.cli.{command}").main(words)


@pytest.mark.launches
def test_readme_shows_what_scripts_run_prints():
    shown = blocks(ROOT / "README.md", "text")[0].splitlines()
    (default,) = re.findall(r"set -- (.*)", (ROOT / "scripts/run").read_text())
    printed = run("slq-mpi", *default.split(), ranks=2).stdout.splitlines()
    assert (printed[:2], len(printed)) == (shown[:2], len(shown))
    for ours, theirs in zip(printed[2:-1], shown[2:-1], strict=True):
        values = [[float(word) for word in line.split()[:4]] for line in (ours, theirs)]
        assert values[0] == pytest.approx(values[1], rel=1e-9, abs=1e-10)


@pytest.mark.launches
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits_and_ends_with_an_example(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    example = re.split(r"\nexamples?:\n", text)[1].replace("\\\n", "").splitlines()[-1]
    assert_parses(shlex.split(example.partition("slq_mpi")[2], comments=True), monkeypatch)


@pytest.mark.serial
def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", PAGES[0].read_text()))
    assert listed == {name for name in os.listdir(ROOT / "docs") if name.endswith(".md")}

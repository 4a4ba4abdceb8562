"""Every Python session and every `$` command in the manual is run, and its output compared."""

import doctest
import re
import shlex

import pytest
from support import ROOT

import fastsubdiv as fs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, command):
    text, names = page.read_text("utf-8"), {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        assert language in ("pycon", "console", "sh", "text"), "an example that no test would run"
        if language == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            report = []
            failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(
                session, out=report.append, clear_globs=False
            )
            assert not failed, "".join(report)
            names = session.globs
        for example in (
            re.split(r"^\$ ", block, flags=re.MULTILINE)[1:] if language == "console" else []
        ):
            line, _, expected = example.partition("\n")
            _, out, err = command(*shlex.split(line)[1:])
            assert doctest.OutputChecker().check_output(expected, out + err, FLAGS), out + err
    for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists(), target


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in [*fs.__all__, *fs.Reason, *fs.schemes.names()] if name not in text
    ] == []

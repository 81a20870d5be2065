"""The manual shows the examples as they are. `test/ros/test_ways_in.py` runs them."""

from support.manual import DOCS, ROOT, code_blocks


def test_the_manual_shows_each_example_whole_and_each_is_short():
    shown = [text for language, text in code_blocks(DOCS / "examples.md") if language == "python"]
    assert sorted(shown) == sorted(path.read_text() for path in ROOT.glob("examples/*.py"))
    assert len(shown) == 3 and all(text.count("\n") <= 40 for text in shown)

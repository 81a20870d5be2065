import re
import shlex
import webbrowser

from support.manual import DOCS, code_blocks, prose
from support.nav2_maps import two_rooms, write_nav2_map

from prism_ros.cli.main import main

PAGE = DOCS / "tutorial.md"


def test_every_prism_command_of_the_tutorial_succeeds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(webbrowser, "open", lambda address: True)
    write_nav2_map(tmp_path, two_rooms())
    names = iter(re.findall(r"Save this as `(.+)`:", prose(PAGE)))
    for language, text in code_blocks(PAGE):
        if language != "sh":
            (tmp_path / next(names)).write_text(text)
        for command in re.findall(r"^prism (.*)", text, re.MULTILINE):
            assert main(shlex.split(command)) == 0, command
    for name in re.findall(r"`([\w-]+\.(?:png|html|yaml))`", prose(PAGE)):
        assert (tmp_path / name).is_file()
    assert re.search(r"`(solved: .*?)`", prose(PAGE))[1] in capsys.readouterr().out

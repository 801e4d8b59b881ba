import shlex
import sys
from types import SimpleNamespace

import pytest

from queuecheck.models import Exponential, P, Poisson, Queue, commands, wait
from queuecheck.validate import check


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform="win32"))


@pytest.mark.parametrize(
    ("argument", "quoted"),
    [
        ("1e-05", "1e-05"),
        ("P(wait>2)", '"P(wait>2)"'),
        ("[1,2]", '"[1,2]"'),
        ("", '""'),
        ('say "so"', '"say ""so"""'),
        ("C:\\my files\\", '"C:\\my files\\\\"'),
    ],
)
def test_quoting_on_windows(windows, argument, quoted):
    assert commands.quote(argument) == quoted


def test_a_replay_on_windows_has_double_quotes(windows):
    queue = Queue(Poisson(0.5), Exponential(mean=1))
    replay = check([0.3, 0.2], queue, P(wait > [1, 2]), budget=1000, seed=1).replay
    assert replay.startswith(
        f'queuecheck check "{queue!r}" "P(wait > [1, 2])" --claim="[0.3, 0.2]"'
    )
    assert "'" not in replay


@pytest.mark.skipif(sys.platform == "win32", reason="It is about POSIX shells.")
def test_quoting_elsewhere():
    assert shlex.split(commands.quote("P(wait > 2) isn't $x")) == ["P(wait > 2) isn't $x"]

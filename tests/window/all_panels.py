"""Draws every panel, unfolded, in every state. With FOOTFALL_SCREENSHOTS set, each state is also photographed."""

import os
import runpy
from itertools import chain
from pathlib import Path

states = runpy.run_path(str(Path(__file__).with_name("states.py")))


def watch(cls, drawn):
    draw = cls.draw

    def watched(self, context):
        draw(self, context)
        drawn.add(cls)

    cls.draw = watched


def steps(ui):
    drawn, ever = set(), set()
    for cls in states["panels"]():
        watch(cls, drawn)
    states["unfold"](lambda cls: True)
    yield from ui.open_sidebar()
    walk = chain(states["working_states"](ui.folder), states["broken_states"](ui.folder))
    while True:
        with ui.context():
            name = next(walk, None)
        if name is None:
            break
        drawn.clear()
        ui.area.tag_redraw()
        yield from ui.until(lambda: drawn, 30)
        ever |= drawn
        if os.environ.get("FOOTFALL_SCREENSHOTS"):
            yield from ui.screenshot(name)
    assert ever == set(states["panels"]()), set(states["panels"]()) - ever

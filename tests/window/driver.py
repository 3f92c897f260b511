"""A real Blender window on a virtual screen, worked with real mouse and key events."""

import json
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

WIDTH, HEIGHT = 1400, 1000
PATIENCE = 400


class Window:
    def __init__(self, folder, environment, process):
        self.folder, self.environment, self.process = folder, environment, process

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def ask(self, *lines):
        """Run lines in tests/window/agent.py, and return the last one's value, if it has one."""
        (self.folder / "draft").write_text("\n".join(lines))
        (self.folder / "draft").rename(self.folder / "request")
        answer, deadline = self.folder / "answer", time.monotonic() + PATIENCE
        while not answer.exists():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.02)
        result = json.loads(answer.read_text())
        answer.unlink()
        assert "error" not in result, result["error"]
        return result["value"]

    def wait_for(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not self.ask(expression):
            assert time.monotonic() < deadline, f"never true: {expression}\n{self.log}"
            time.sleep(0.1)

    def pause(self):
        """Let Blender go round its event loop, and redraw, a few times."""
        for _ in range(4):
            self.ask("None")

    def settle(self):
        for _ in range(2):
            self.pause()
            self.wait_for("not busy()")
        self.pause()

    def array(self, expression):
        self.ask(f"save('array', {expression})")
        return np.load(self.folder / "array.npy")

    def send(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self.environment, check=True)
        self.ask("None")
        self.ask("None")

    def move(self, x, y):
        self.send("mousemove", x + 1, y)
        self.send("mousemove", x, y)

    def click(self, x, y):
        self.move(x, y)
        self.send("mousedown", 1)
        self.send("mouseup", 1)
        self.pause()

    def drag(self, start, end, release=True):
        self.move(*start)
        self.send("mousedown", 1)
        for x, y in np.linspace(start, end, 4)[1:].round().astype(int):
            self.send("mousemove", x, y)
        if release:
            self.send("mouseup", 1)

    def press(self, operator, **properties):
        self.ask(f"bind({operator!r}, **{properties!r})")
        self.move(WIDTH // 8, HEIGHT // 2)
        self.send("key", "F10")
        self.pause()

    def screenshot(self):
        self.pause()
        return ImageGrab.grab(xdisplay=self.environment["DISPLAY"])

    def show_tab(self):
        """Open the sidebar and click down its tabs until ours draws."""
        self.ask("area().spaces.active.show_region_ui = True", "drawn.clear()")
        self.pause()
        x, top = self.ask("on_screen(region('UI').width - 10, region('UI').height, 'UI')")
        for y in range(top + 25, top + 400, 45):
            if self.ask("any(one.startswith(area().type) for one in drawn)"):
                return
            self.click(x, y)
        raise AssertionError("the Cooc tab was not found")


def _end(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()


@contextmanager
def open_window(program, environment, folder, archive):
    """Install the extension's zip into a new profile, and start Blender with it."""
    install = ["--command", "extension", "install-file", "-r", "user_default", "-e", archive]
    subprocess.run([program, *install], env=environment, check=True, capture_output=True)
    with ExitStack() as stack:
        screen = [
            "Xvfb",
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-screen",
            "0",
            f"{WIDTH}x{HEIGHT}x24",
        ]
        server = stack.enter_context(subprocess.Popen(screen, stdout=subprocess.PIPE, text=True))
        stack.callback(_end, server)
        environment = environment | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        environment["PYTHONUNBUFFERED"] = "1"
        command = [program, "--window-geometry", 0, 0, WIDTH, HEIGHT]
        command += ["--python", Path(__file__).with_name("agent.py"), "--", folder]
        log = stack.enter_context((folder / "log").open("w"))
        process = subprocess.Popen(
            [str(part) for part in command],
            env=environment,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        stack.callback(_end, process)
        window = Window(folder, environment, process)
        window.ask("reregister()")
        window.move(WIDTH // 3, HEIGHT // 2)
        window.send("key", "Escape")
        yield window

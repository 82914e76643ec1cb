"""Follows a page of the manual as a reader would, in the current folder.

- A fenced block is written to a file if the paragraph before it says "Save ... as `name.ext`", and is appended to it if
  that says "Add ... to `name.ext`".
- Each `$ command` of a `console` block is run. It must exit 0, or as a comment after it says: `# exits 1`.
- The lines under a command, if there are any, must be all that it prints. A line of `...` stands for any lines, and
  `...` within a line for any text. Blank lines and the width of spaces are ignored.
- `edaemon run --config FILE` runs on the test's broker, until the next such command or the end of the page.
- Any other command that ends in `&` runs until the end of the page. The next step waits until it has said "ready".
- Each TOML file is pointed at the test's broker, so that nothing reaches port 1883.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from edaemon.service.settings.reader import load_settings
from tests.support.brokers import wait_for
from tests.support.plant import WAIT_S, daemon_process

ROOT = Path(__file__).parent.parent.parent
_USUAL_BROKER = "mqtt://127.0.0.1:1883"
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
_INSTRUCTION = re.compile(r"\b(?:(save)\b[^.]*?\bas|add\b[^.]*?\bto)\s+`([\w./-]+\.\w+)`", re.I)


class File(NamedTuple):
    name: str
    mode: str
    text: str


class Command(NamedTuple):
    line: str
    code: int
    shown: str


def steps(page):
    """The files and commands of a page's text, in order."""
    end = 0
    for block in _BLOCK.finditer(page):
        paragraph = page[end : block.start()].strip().split("\n\n")[-1]
        (language, text), end = block.groups(), block.end()
        if language == "console":
            for entry in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)[1:]:
                typed, _, shown = entry.partition("\n")
                line, _, comment = typed.partition(" # ")
                code = re.match(r"exits (\d+)", comment)
                yield Command(line.strip(), int(code[1]) if code else 0, shown)
        elif instructions := _INSTRUCTION.findall(paragraph):
            save, name = instructions[-1]
            yield File(name, "w" if save else "a", text)


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def is_shown(printed, shown):
    patterns = [
        r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in _lines(shown) or ["..."]
    ]
    return bool(re.fullmatch("".join(patterns), "".join(f"{line}\n" for line in _lines(printed))))


def _in_shell(line, broker):
    clients = "".join(
        f'{name}() {{ command {name} -h {broker.host} -p {broker.port} "$@"; }}\n'
        for name in ("mosquitto_pub", "mosquitto_sub")
    )
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", clients + line],
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=5 * WAIT_S,  # A first solve compiles.
    )
    return done.returncode, done.stdout


def _run(line, cli, broker):
    """The exit code, and what a terminal would show. Our own programs run in this process, unless they need a shell."""
    command, _, target = line.partition(" > ")
    program, *words = shlex.split(command)
    if program not in ("edaemon", "edaemon-sim") or re.search(r"[|&;<>$*]", command + target):
        return _in_shell(line, broker)
    if target:
        run = cli(*words, program=program)
        Path(target.strip()).write_text(run.out)
        return run.code, run.err
    with contextlib.redirect_stderr(sys.stdout):
        run = cli(*words, program=program)
    return run.code, run.out


def _check(command, cli, broker, patience_s):
    deadline = time.monotonic() + patience_s
    while True:
        code, printed = _run(command.line, cli, broker)
        if code == command.code and is_shown(printed, command.shown):
            return printed
        if time.monotonic() >= deadline:
            assert code == command.code, f"$ {command.line}\nexits {code}, not {command.code}:\n{printed}"
            raise AssertionError(f"$ {command.line}\nprints:\n{printed}\nThe page shows:\n{command.shown}")
        time.sleep(0.1)


@contextlib.contextmanager
def _in_background(line):
    program, *words = shlex.split(line)
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen([Path(sys.executable).with_name(program), *words], stdout=log, stderr=log) as process,
    ):

        def is_ready():
            printed = Path(log.name).read_text()
            assert process.poll() is None, f"$ {line} &\nhas ended:\n{printed}"
            return re.search(r"\bready\b", printed)

        try:
            wait_for(is_ready, f"{line} to say that it is ready")
            yield
        finally:
            process.kill()


def _point_at(broker):
    for path in Path().glob("*.toml"):
        if _USUAL_BROKER in (text := path.read_text()):
            path.write_text(text.replace(_USUAL_BROKER, str(broker)))


def follow(page, cli, broker):
    """Returns what each command printed, by its line. `page` is the text, and `cli` and `broker` are the fixtures."""
    for folder in ("config", "examples"):
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, folder)
    printed, patience_s = {}, 0
    with contextlib.ExitStack() as background, contextlib.ExitStack() as daemon:
        for step in steps(page):
            _point_at(broker)
            if isinstance(step, File):
                assert step.mode == "w" or Path(step.name).exists(), f"there is no {step.name} to add to"
                with Path(step.name).open(step.mode) as file:
                    file.write(step.text)
            elif started := re.fullmatch(r"edaemon run --config (\S+)( &)?", step.line):
                daemon.close()
                settings = load_settings(Path(started[1]), {"mode": "control"})  # a shadow adds its own subfolder
                daemon.enter_context(daemon_process(broker, settings.state_folder, settings.fleet, config=started[1]))
                # A daemon answers sooner than a reader types, but not sooner than a test. So a command is now repeated
                # until it prints what is shown.
                patience_s = WAIT_S
            elif step.line.startswith("edaemon run"):
                raise AssertionError("a page must start the daemon with --config FILE alone")
            elif step.line.endswith(" &"):
                background.enter_context(_in_background(step.line.removesuffix(" &")))
            else:
                printed[step.line] = _check(step, cli, broker, patience_s)
    return printed

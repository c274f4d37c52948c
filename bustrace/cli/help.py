"""Each command's help opens with two examples, and lists only the options that apply to it."""

import inspect

import click

#: An example is what follows the command's name.
_EXAMPLES = {
    "info": ("boot.sr", "boot.csv --samplerate 4MHz --format json"),
    "i2c": ("boot.sr", "boot.vcd --scl D0 --sda D1 > traffic.txt"),
    "decode": ("boot.sr --part BUF08821 --vs 18", "boot.sr --part BUF08821 --filter channel:VCOM"),
    "state": ("boot.sr --part BUF08821 --at 12.5ms", "good.sr --part BUF08821 --format csv"),
    "check": (
        "boot.sr --part BUF08821@0x74 --expect gamma.csv",
        "caps/*.sr --part BUF08821 --limit VCOM=370..426 -q",
    ),
    "run": (
        "--part BUF08821 --expect gamma.csv -- ./gamma",
        "--part BUF12840 --save run.vcd -- python3 load.py",
    ),
    "hal": ("-o .", "-o firmware/test"),
    "diff": ("good.sr bad.sr --part BUF08821", "good.sr bad.sr --part BUF08821 -o diff.html"),
    "export": (
        "boot.sr --part BUF08821 -o report.html",
        "boot.sr --part BUF08821 --vs 18 -o outputs.vcd",
    ),
    "generate": (
        "gamma.xlsx --part BUF08821 --vs 18 -o gamma.c",
        "gamma.csv --part BUF12840 -o eeprom.bin",
    ),
    "tui": ("boot.sr", "console.log --part BUF08821@0x74 --follow"),
    "rules": ("", "otp-busy"),
    "parts": ("", "BUF08821"),
    "synth": ("scenario.txt -o boot.vcd", "scenario.txt -o boot.sr"),
    "capture": ("--scan", "--channels D0=SCL,D1=SDA --duration 2s -o boot.sr"),
    "plugins": ("install", "status --host saleae"),
}

#: The commands accept these options too, so that one list of options can serve them all.
_UNLISTED = {
    "info": "power-on otp vs refh refl",
    "i2c": "part pin power-on otp vs refh refl",
    "decode": "fail-on",
    "run": "scl sda glitch threshold address-bits log-tag",
    "diff": "require severity fail-on",
    "capture": "threshold address-bits bus log-tag",
}


def complete_help(name: str, command: click.Command) -> None:
    # Left to itself, Click cuts a summary off at the edge of the terminal.
    command.short_help = command.get_short_help_str(limit=200)
    summary, _, details = inspect.cleandoc(command.help or "").partition("\n\n")
    examples = "\n".join(f"  bustrace {name} {it}".rstrip() for it in _EXAMPLES[name])
    command.help = f"{summary}\n\n\b\nExamples:\n{examples}\n\n{details}"
    unlisted = {f"--{it}" for it in _UNLISTED.get(name, "").split()}
    for option in command.params:
        if isinstance(option, click.Option) and option.opts[0] in unlisted:
            option.hidden = True

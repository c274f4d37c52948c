import shutil
from pathlib import Path

import click

from bustrace.cli.endings import DONE, FOUND, emit
from bustrace.common.errors import printable


@click.command()
@click.argument("action", type=click.Choice(["install", "uninstall", "status"]))
@click.option(
    "--host",
    "name",
    type=click.Choice(["sigrok", "dsview", "saleae"]),
    default="sigrok",
    help="sigrok (the default) also serves PulseView.",
)
@click.option("--dir", "given", type=Path, metavar="DIR", help="Else where the host looks.")
@click.option(
    "--relay/--no-relay",
    default=None,
    help="Decode in this bustrace, not in the host's Python. The default for sigrok on Windows.",
)
def plugins(action: str, name: str, given: Path | None, relay: bool | None) -> int:
    """Put the decoders into sigrok, PulseView, DSView or Saleae Logic 2."""
    from bustrace.hosts import plugins

    host = plugins.HOSTS[name]
    if relay is not None and action != "install":
        raise click.UsageError("--relay and --no-relay are for `plugins install`.")
    if relay and not host.can_relay:
        raise click.UsageError(f"--relay is not for --host {name}, whose Python is new enough.")
    if action == "status":
        return _status(name, given)
    directory = given or host.default_directory()
    if action == "install":
        relay = host.relays_by_default if relay is None else relay
        installed = plugins.install(host, directory, relay)
        _say(*(f"installed {it}{_kind(relay)}" for it in installed), host.next_step)
        _warn_if_hidden(installed)
        if host.can_relay and not relay:
            _say("if no decoder appears, the host's Python may be older than 3.8; try --relay")
    else:
        removed = [f"removed {folder}" for folder in plugins.uninstall(host, directory)]
        _say(*removed or [f"{directory}: nothing of ours is installed"])
    return DONE


def _status(name: str, given: Path | None) -> int:
    from bustrace.hosts import plugins

    host = plugins.HOSTS[name]
    directory = given or host.default_directory()
    folders = [directory / it for it in host.folders]
    faults = [plugins.condition(host, folder) for folder in folders]
    for folder, fault in zip(folders, faults, strict=True):
        whole = f"installed{_kind(plugins.is_relay(folder))}, and its files are current"
        _say(f"{folder}: {fault or whole}")
    _warn_if_hidden(folders)
    if any(faults):
        relay = " --relay" if any(map(plugins.is_relay, folders)) else ""
        _say(f"`bustrace plugins install --host {name}{relay}` puts that right")
        return FOUND
    if name != "sigrok" or not shutil.which("sigrok-cli"):
        _say("not tested: whether the host finds and loads it; only sigrok-cli can be asked")
        return DONE
    for decoder in host.folders:
        plugins.prove_sigrok_decodes(decoder, given)
        _say(f"sigrok-cli loads {decoder} and decodes a message with it")
    _say("not tested: PulseView, which can have another Python")
    if given:
        _say("the hosts read this folder only if SIGROKDECODE_DIR names it, as it did here")
    return DONE


def _kind(is_relay: bool) -> str:
    return " as a relay" if is_relay else ""


def _warn_if_hidden(folders: list[Path]) -> None:
    from bustrace.hosts.folders import private_copy

    for folder in folders:
        if copy := private_copy(folder):
            _say(
                "warning: this Python is from the Microsoft Store, so other programs do not see "
                f"these files; in Explorer, move {copy} to {folder}"
            )


def _say(*lines: str) -> None:
    emit(map(printable, lines))

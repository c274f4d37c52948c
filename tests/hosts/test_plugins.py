import ast
import os
import shutil
import sys
from pathlib import Path

import pytest

from bustrace.hosts import plugins
from tests.support import ROOT, cli


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


@pytest.mark.parametrize("relay", [[], ["--relay"]])
def test_install_status_uninstall_in_the_users_folder(relay, tmp_path, tool):
    tool("sigrok-cli")
    home = os.environ | {"HOME": str(tmp_path), "XDG_DATA_HOME": ""}
    assert cli("plugins", "status", env=home).returncode == 1
    assert cli("plugins", "install", *relay, env=home).returncode == 0
    folder = tmp_path / ".local/share/libsigrokdecode/decoders"
    assert sorted(os.listdir(folder)) == ["ti_buf", "ti_buf_pins"]
    status = cli("plugins", "status", env=home)
    assert (status.returncode, "sigrok-cli loads ti_buf_pins" in status.stdout) == (0, True)
    assert ("as a relay" in status.stdout) == bool(relay)
    assert cli("plugins", "uninstall", env=home).returncode == 0
    assert files(folder) == []


def test_a_broken_bundle_is_not_hidden_by_our_own_environment(tmp_path, tool, monkeypatch):
    tool("sigrok-cli")
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"])
    plugins.install(plugins.HOSTS["sigrok"], tmp_path, relay=False)
    for folder in tmp_path.iterdir():
        shutil.rmtree(folder / "lib/construct")
    assert "damaged" in cli("plugins", "status", "--dir", tmp_path).stdout
    with pytest.raises(plugins.BustraceError, match="construct"):
        plugins.prove_sigrok_decodes("ti_buf", tmp_path)


def test_only_what_was_installed_is_replaced_or_removed(tmp_path):
    (tmp_path / "ti_buf_pins").mkdir()
    (tmp_path / "ti_buf_pins/pd.py").write_text("theirs")
    assert cli("plugins", "install", "--dir", tmp_path).returncode == 2
    cli("plugins", "uninstall", "--dir", tmp_path)
    assert files(tmp_path) == ["ti_buf_pins", "ti_buf_pins/pd.py"]

    saleae = ["--host", "saleae", "--dir", tmp_path]
    cli("plugins", "install", *saleae)
    (tmp_path / "ti_buf/notes.txt").write_text("theirs")
    (tmp_path / "ti_buf/extension.json").write_text("old")
    cli("plugins", "install", *saleae)
    assert cli("plugins", "status", *saleae).returncode == 0
    cli("plugins", "uninstall", *saleae)
    assert files(tmp_path / "ti_buf") == ["notes.txt"]


@pytest.mark.parametrize(
    ("platform", "host", "place"),
    [
        ("darwin", "sigrok", "home/.local/share/libsigrokdecode/decoders"),
        ("win32", "sigrok", "local/libsigrokdecode/decoders"),
        ("linux", "saleae", "home/.local/share/bustrace/saleae"),
    ],
)
def test_per_user_folders(platform, host, place, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.setattr(Path, "home", lambda: Path("/home"))
    monkeypatch.setenv("LOCALAPPDATA", "/local")
    assert plugins.HOSTS[host].default_directory().as_posix() == f"/{place}"


def test_python_3_4_gets_one_clear_sentence(monkeypatch):
    tree = ast.parse((ROOT / "decoders/entry/sigrok.py").read_text(), feature_version=(3, 4))
    code = compile(tree, "__init__.py", "exec")
    with (
        monkeypatch.context() as patch,
        pytest.raises(ImportError, match=r"need Python 3\.8.*--relay"),
    ):
        patch.setattr(sys, "version_info", (3, 4, 4))
        exec(code, {})


@pytest.mark.parametrize(
    ("platform", "program", "place"),
    [
        ("linux", "opt/bin/DSView", "opt/share/libsigrokdecode4DSL/decoders"),
        ("linux", "opt/bin/DSView", "opt/share/DSView/decoders"),
        ("win32", None, "programs/DSView/decoders"),
        ("win32", "elsewhere/DSView", "elsewhere/decoders"),
        ("darwin", None, "Applications/DSView.app/Contents/MacOS/decoders"),
    ],
)
def test_dsview_reads_its_own_installation(platform, program, place, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(shutil, "which", lambda name: program and str(tmp_path / program))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setenv("ProgramFiles", str(tmp_path / "programs"))
    with pytest.raises(plugins.BustraceError, match="give --dir"):
        plugins.HOSTS["dsview"].default_directory()
    (tmp_path / place).mkdir(parents=True)
    assert plugins.HOSTS["dsview"].default_directory() == tmp_path / place


def test_status_claims_nothing_about_a_host_that_it_cannot_ask(tmp_path):
    dsview = ["--host", "dsview", "--dir", tmp_path]
    cli("plugins", "install", *dsview)
    assert "not tested: whether the host finds" in cli("plugins", "status", *dsview).stdout


@pytest.mark.parametrize(
    ("platform", "host", "relays"),
    [("win32", "sigrok", True), ("win32", "dsview", False), ("linux", "sigrok", False)],
)
def test_only_sigrok_on_windows_relays_by_default(platform, host, relays, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert plugins.HOSTS[host].relays_by_default == relays


def test_one_kind_of_folder_replaces_the_other(tmp_path):
    for flag in ("--no-relay", "--relay", "--no-relay"):
        cli("plugins", "install", flag, "--dir", tmp_path)
        has = [(tmp_path / "ti_buf" / name).exists() for name in ("relay.py", "lib")]
        assert has == [flag == "--relay", flag != "--relay"]
    assert cli("plugins", "install", "--relay", "--host", "saleae").returncode == 2


def test_a_folder_that_is_in_use_stays_as_it_was(tmp_path, monkeypatch):
    """Windows refuses to rename a folder while a program has a file in it open."""
    plugins.install(plugins.HOSTS["saleae"], tmp_path, relay=False)
    before, rename = files(tmp_path), Path.rename

    def refusing(path, target):
        if path.name == "new":
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(plugins.BustraceError, match="close the host"):
        plugins.install(plugins.HOSTS["saleae"], tmp_path, relay=False)
    assert files(tmp_path) == before


def test_the_saleae_folder_has_the_three_files_of_an_extension(tmp_path):
    cli("plugins", "install", "--host", "saleae", "--dir", tmp_path)
    assert {"extension.json", "readme.md", "ti_buf_hla.py"} <= set(files(tmp_path / "ti_buf"))


@pytest.mark.parametrize(
    ("options", "hints"), [("--no-relay", True), ("--relay", False), ("--host=saleae", False)]
)
def test_install_points_to_the_relay_where_that_can_help(options, hints, tmp_path):
    said = cli("plugins", "install", options, "--dir", tmp_path).stdout
    assert ("installed" in said, "try --relay" in said) == (True, hints)


@pytest.mark.parametrize(
    ("real", "warns"), [("Packages/Python.3.11/LocalCache/Local", True), ("other-disk", False)]
)
@pytest.mark.posix_only("links")
def test_files_that_the_microsoft_store_redirects_get_a_warning(real, warns, tmp_path):
    """A link stands in for Windows' redirection."""
    (tmp_path / real).mkdir(parents=True)
    (tmp_path / "Local").symlink_to(tmp_path / real)
    for action in ("install", "status"):
        said = cli("plugins", action, "--host", "dsview", "--dir", tmp_path / "Local").stdout
        assert (f"move {tmp_path / real}/ti_buf to {tmp_path}/Local/ti_buf" in said) == warns
    said = cli("plugins", "install", "--dir", tmp_path / real).stdout
    assert "warning" not in said

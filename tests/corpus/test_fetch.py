from hashlib import sha256

import pytest

from tests.conftest import Corpus
from tests.corpus.fetch import has_checksum, rebuild, sources


def publish(server, source, data):
    path = server / source["repository"] / "HEAD" / source["path"]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def test_the_list_has_the_checksum_of_every_public_file(corpus):
    listed = {}
    for source in sources():
        listed[corpus / source["file"]] = source["sha256"]
        if checksum := source["expected_sha256"]:
            listed[(corpus / source["file"]).with_suffix(".expected")] = checksum
    assert {it for it in corpus.glob("*/*") if it.parent.name != "layouts"} == set(listed)
    assert [path for path, checksum in listed.items() if not has_checksum(path, checksum)] == []


@pytest.mark.parametrize("name", ["sigrok/pca9571_warning.sr", "saleae/m15-shtc3.sal"])
def test_a_capture_gets_the_messages_that_sigrok_cli_finds(name, corpus, tool, tmp_path):
    tool("sigrok-cli")
    source = next(it for it in sources() if it["file"] == name)
    publish(tmp_path, source, (corpus / name).read_bytes())
    assert rebuild(tmp_path / "new", [source], tmp_path.as_uri()) == []
    made, known = ((it / name).with_suffix(".expected") for it in (tmp_path / "new", corpus))
    assert made.read_text() == known.read_text()


def test_only_a_file_with_its_checksum_is_saved_and_a_failure_stops_no_other(tmp_path):
    common = {"repository": "a/b", "sha256": sha256(b"right").hexdigest(), "expected_sha256": ""}
    gone, changed, good = wanted = [
        {"file": name, "path": f"my {name}", **common} for name in ("gone", "changed", "good")
    ]
    publish(tmp_path, changed, b"wrong")
    publish(tmp_path, good, b"right")
    failures = rebuild(folder := tmp_path / "new", wanted, tmp_path.as_uri())
    assert [it.split()[0] for it in failures] == [gone["file"], changed["file"]]
    assert [it.name for it in folder.iterdir()] == ["good"]
    assert rebuild(folder, [good], (tmp_path / "no server").as_uri()) == []


def test_only_the_layouts_are_optional_and_only_all_together(tmp_path):
    assert Corpus(tmp_path) / "sigrok/absent.sr" == tmp_path / "sigrok/absent.sr"
    with pytest.raises(pytest.skip.Exception, match=r"^no corpus of "):
        Corpus(tmp_path) / "layouts/absent.csv"
    (tmp_path / "layouts").mkdir()
    assert Corpus(tmp_path) / "layouts/absent.csv" == tmp_path / "layouts/absent.csv"

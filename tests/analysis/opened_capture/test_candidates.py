"""What the firmware sends puts the parts in order, and never selects one."""

import json

import pytest

import bustrace
from bustrace import BustraceError
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.settings import Settings
from bustrace.buf.catalogue import PARTS
from bustrace.buf.relatives import DISTINCT, UNMODELLED
from bustrace.tui_model.questions import settle_parts
from tests.support import Wires, analysed, cli, scratch_file, synthesised

#: The expected orders come from the datasheets of these parts. Any other part is left out.
RIVALS = {"BUF12800", "BUF20800", "BUF12840", "BUF08821", "BUF16821"}


def burst(words, pointer="00", address="E8"):
    return f"raw {address} {pointer}" + " 01 00" * words


def seen(scenario, **options):
    return analysed(None, scenario, **options).info().addresses[-1]


@pytest.mark.parametrize(
    ("scenario", "best", "misfits"),
    [
        (burst(9), "BUF08821", ""),
        (burst(10), "BUF12800", "BUF08821"),
        (burst(12), "BUF12800", "BUF08821"),
        (burst(13), "BUF16821", "BUF12800 BUF12840 BUF08821"),
        # Words 17 and 18 are the BUF16821's dummies.
        (burst(18), "BUF20800", "BUF12800 BUF12840 BUF08821 BUF16821"),
        (burst(20), "BUF20800", "BUF12800 BUF12840 BUF08821"),
        (f"{burst(8)}; {burst(1, '12')}", "BUF08821", "BUF12800"),
        (f"{burst(12)}; {burst(12, '10')}", "BUF12840", "BUF12800 BUF20800 BUF16821"),
        # A read can overrun too, but it may end inside a word.
        ("raw E8 00 Sr E9" + " 01 00" * 10 + "-", "BUF12800", "BUF08821"),
        ("raw E8 00 Sr E9 01-", "BUF12800", ""),
        # Under half of the channels tells nothing, so the table's order stays.
        (burst(4), "BUF12800", ""),
        (burst(5), "BUF08821", ""),
        ("raw E8 00 01", "BUF12800", "BUF12800 BUF20800 BUF12840 BUF08821 BUF16821"),
    ],
)
def test_the_best_fit_comes_first_and_is_not_selected(scenario, best, misfits):
    address = seen(scenario)
    rivals = [it for it in address.candidates if it.part in RIVALS]
    assert rivals[0].part == best
    assert {it.part for it in rivals if it.misfits} == set(misfits.split())
    assert address.fits == [it.part for it in address.candidates if PARTS[it.part].is_inferred]
    assert "BUF16821" not in address.fits
    assert address.proven is None
    with pytest.raises(BustraceError, match="--part"):
        analysed(None, scenario).check()


def test_pointers_have_their_lengths_and_a_read_belongs_to_the_pointer_before_it():
    scenario = f"{burst(2)}; {burst(1)}; raw E9 01 00-; raw E8 03 Sr E9 01 00-; raw E8- 05 00 00"
    assert [tuple(vars(it).values()) for it in seen(scenario).pointers] == [
        (0x00, 2, [2, 4], []),
        (0x03, 2, [0], [2]),
    ]


def test_only_the_window_is_listed():
    scenario = f"{burst(12)}; wait 2ms; {burst(1, '03')}"
    assert [it.pointer for it in seen(scenario, from_="2ms").pointers] == [3]


def test_a_word_that_the_capture_cuts_off_is_no_misfit():
    (address,) = Wires().send("S E8 00 01 00 01").analysed().info().addresses
    assert [it.misfits for it in address.candidates] == [0] * len(DISTINCT)


def test_info_says_only_what_is_true():
    words = "01+ 00+ " * 20
    log = scratch_file(".txt", f"1 ms 0x74 W+ 00+ {words}P\n5 ms 0x74 W+ 03+ 81+ 00+ P\n")
    lines = [" ".join(line.split()) for line in cli("info", log).stdout.splitlines()]
    assert "pointer 00: writes of 20 words" in lines
    assert "BUF20800 fits, with 20 of its 20 channels in use" in lines
    assert "BUF12800 1 message does not fit: pointer 0x00 takes 12 words, not 20" in lines
    assert "BUF16821" not in next(line for line in lines if "relatives" in line)
    assert not any("resolves" in line for line in lines)
    with pytest.raises(BustraceError, match=r"fits BUF20800 best, but .* also allow BUF12800"):
        bustrace.analyse(log).check()


@pytest.mark.parametrize(
    ("lengths", "text"),
    [((1, 9), "1 or 9 words"), ((1, 2, 3, 4), "1, 2, 3 or 4 words"), (range(1, 6), "1 to 5 words")],
)
def test_many_lengths_become_a_range(lengths, text):
    assert f"writes of {text}\n" in cli("info", synthesised(";".join(map(burst, lengths)))).stdout


@pytest.mark.parametrize(("address", "answers"), [("E8", [0]), ("C0", [1, 0])])
def test_the_chooser_offers_the_best_fit_first_with_its_facts(address, answers):
    asked = []

    def ask(question):
        asked.append(question)
        return answers[len(asked) - 1]

    capture = synthesised(f"{burst(8, '00', address)}; {burst(1, '12', address)}")
    (chip,) = settle_parts(Session(str(capture), Settings()), ask).chips
    assert chip.part.name == "BUF08821"
    assert asked[-1].facts == "Pointers sent: 00, 12, with writes of 1 or 8 words."
    assert asked[-1].choices[0] == "BUF08821     OUT1-OUT8, VCOM at 00-07, 12; BKSEL"
    assert asked[-1].details[0] == "fits, with 9 of its 9 channels in use"


def test_parts_lists_the_datasheets_channels_pointers_and_pins():
    rows = [" ".join(line.split()) for line in cli("parts").stdout.splitlines()]
    assert "BUF12840 OUT0-OUT11 00-0B, 10-1C LD, BKSEL, EN, EA0, EA1" in rows
    assert "BUF20800 OUT1-OUT18, VCOM1, VCOM2 00-13 LD" in rows
    details = " ".join(cli("parts", "buf08821").stdout.split())
    for words in ("VCOM 12 512", "DieID 3D", "0x2275", "single-acquire (pointer 40-47, 52)"):
        assert words in details
    (part,) = json.loads(cli("parts", "BUF12840", "--format", "json").stdout)
    assert part["channels"][11] == {"name": "OUT11", "pointers": [0x0B, 0x1B], "reset_code": 0}


@pytest.mark.parametrize(
    ("name", "words"), [(UNMODELLED[0].name, "no model"), ("BUF0882", "'BUF08821'?")]
)
def test_parts_refuses_a_name_that_has_no_model(name, words):
    result = cli("parts", name)
    assert (result.returncode, words in result.stderr) == (2, True)

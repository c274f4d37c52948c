import pytest
from hypothesis import given
from hypothesis import strategies as st

from bustrace.buf import grammar, parser
from bustrace.buf.catalogue import PARTS
from bustrace.bus import Message


def message(wire):
    times = range(len(wire))
    return Message(0, len(wire), wire, [True] * len(wire), times, times)


@pytest.mark.parametrize(
    ("layout", "fields", "wire"),
    [
        (grammar.ADDRESS, {"address": 0b1110100, "read": False}, "E8"),
        (grammar.ADDRESS, {"address": 0b1110101, "read": True}, "EB"),
        (grammar.HS_MASTER_CODE, {"master": 0b101}, "0D"),
        (grammar.GENERAL_CALL_RESET, {}, "00 06"),
        (grammar.BUF12800_POINTER, {"register": 0b1011}, "0B"),
        (grammar.BUF20800_POINTER, {"action": "reset-all", "register": 0}, "80"),
        (grammar.BUF20800_POINTER, {"action": "reset-channel", "register": 0b10011}, "53"),
        (grammar.BUF12840_POINTER, {"register": 0b11100}, "1C"),
        (grammar.BUF08821_POINTER, {"action": "general-acquire", "register": 0}, "80"),
        (grammar.BUF08821_POINTER, {"action": "single-acquire", "register": 0b010010}, "52"),
        (grammar.PLAIN_WORD, {"latch": True, "code": 1023}, "83 FF"),
        (grammar.MODE_WORD, {"latch": False, "program": True, "code": 512}, "42 00"),
        (grammar.STORED_WORD, {"code": 0x360}, "03 60"),
        (grammar.DIE_ID, {"value": 0b0010001001110101}, "22 75"),
        (grammar.DIE_REV, {"value": 1}, "00 01"),
        (grammar.MAX_BANK, {"value": 0b1111}, "00 0F"),
        (grammar.READ_AGAIN, {"value": 1}, "00 01"),
        (grammar.EEPROM_DEVICE, {"block": 1, "read": True}, "A3"),
    ],
)
def test_layouts_are_the_datasheets(layout, fields, wire):
    assert layout.build(fields) == bytes.fromhex(wire)
    parsed = layout.parse(bytes.fromhex(wire))
    assert {name: parsed[name] for name in fields} == fields


@pytest.mark.parametrize(("ea1", "first", "second"), [(False, 0, 24), (True, 361, 405)])
def test_eeprom_image_follows_table_4(ea1, first, second):
    banks = {"bank0": [{"code": 0x123}] * 12, "bank1": [{"code": 0x3AB}] * 12}
    image = grammar.eeprom_image(ea1).build(banks)
    assert image[first : first + 24] == b"\x01\x23" * 12
    assert image[second:] == b"\x03\xab" * 12
    assert [word.code for word in grammar.eeprom_image(ea1).parse(image).bank1] == [0x3AB] * 12


@given(st.sampled_from(list(PARTS.values())), st.data())
def test_a_built_write_parses_to_the_same(part, data):
    register = data.draw(st.sampled_from(sorted(n for n, it in part.bursts.items() if it[0])))
    word = st.fixed_dictionaries({"code": st.integers(0, 1023), "latch": st.booleans()})
    words = data.draw(st.lists(word, max_size=len(part.bursts[register])))
    frame = grammar.write_frame(part.pointer, part.word)
    wire = frame.build(
        {"header": {"address": 0x74}, "pointer": {"register": register}, "words": words}
    )
    command = parser.parse_message(part, message(wire), None)
    for parsed in (command, frame.parse(wire)):
        assert parsed.pointer.register == register
        assert [{"code": it.code, "latch": it.latch} for it in parsed.words] == words


@given(st.lists(st.integers(0, 1023), min_size=1, max_size=20))
def test_a_built_read_parses_to_the_same(values):
    frame = grammar.read_frame(grammar.STORED_WORD)
    words = [{"code": code} for code in values]
    wire = frame.build({"header": {"address": 0x75, "read": True}, "words": words})
    command = parser.parse_message(PARTS["BUF20800"], message(wire), None)
    assert (
        [it.code for it in command.words] == [it.code for it in frame.parse(wire).words] == values
    )


@given(st.sampled_from(list(PARTS.values())), st.binary(min_size=1, max_size=20), st.booleans())
def test_any_frame_builds_back_to_its_bytes(part, half, read):
    wire = bytes([0xE8 | read]) + (b"" if read else half[:1]) + half + half
    frame = grammar.read_frame(part.word) if read else grammar.write_frame(part.pointer, part.word)
    assert frame.build(frame.parse(wire)) == wire


@pytest.mark.parametrize("word", [grammar.PLAIN_WORD, grammar.MODE_WORD, grammar.STORED_WORD])
def test_a_word_put_together_from_its_bytes_is_what_construct_makes_of_the_whole(word):
    for raw in range(0, 1 << 16, 61):
        fields = word.parse(data := raw.to_bytes(2, "big"))
        latch = fields.get("latch", False)
        whole = fields.code, latch, fields.get("program", False) > latch, fields.unused > 0, raw
        assert grammar.parse_words(word, data) == [whole]

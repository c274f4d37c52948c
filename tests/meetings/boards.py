"""A random board with one fault, and its healthy twin.

`python -m tests.meetings.boards COUNT [FIRST_SEED]` judges many, and lists the wrong verdicts.
"""

import sys
from collections import Counter
from random import Random

import bustrace
from tests.meetings import media, rows
from tests.meetings.media import Sent
from tests.support import scratch_file

#: The BUF12840 needs 15 ms after power-on. Each time is in microseconds.
FIRST_MESSAGE, OFF_FOR, BETWEEN_MESSAGES, SECOND = 17_000, 3000, 20, 10**6


def words(*codes, flags=0):
    return " ".join((code | flags).to_bytes(2).hex(" ") for code in codes)


class Board:
    def __init__(self, seed):
        self.seed, pick = seed, (random := Random(seed)).choice
        self.fault_name = pick(list(rows.FAULTS))
        self.fault = fault = rows.FAULTS[self.fault_name]
        self.part, self.address = pick(fault.parts), pick([0x74, 0x75])
        self.chip = chip = rows.CHIPS[self.part]
        self.medium, self.supply = pick([*media.WAVEFORMS, *media.LOGS]), pick(rows.SUPPLIES)
        self.is_log = self.medium in media.LOGS
        shows_boots = self.is_log or self.supply != "not recorded"
        self.boots = pick([1, 2, 3, 4]) if shows_boots else 1
        self.faulty_boot = random.randint(1, self.boots)
        self.opening = pick([it for it in rows.OPENINGS if it != "DieID" or chip.die_id])
        crowding = rows.AT_THE_OTHER_ADDRESS if fault.needs_free_address else ()
        self.neighbour = pick([it for it in rows.NEIGHBOURS if it not in crowding])
        is_hidden = fault.hides_the_chip and self.neighbour == "second BUF"
        self.has_address = pick([True, False]) or is_hidden
        self.console, self.window = pick(rows.CONSOLES), pick(rows.WINDOWS)
        self.policies = {pick(rows.POLICIES), fault.policy}
        self.port = 1 << random.randrange(8)
        curve = sorted(random.sample(range(100, 950, 10), chip.curve_length - 1), reverse=True)
        vcoms = [random.randint(380, 420) for _ in chip.channels[chip.curve_length :]]
        self.codes = [*curve, random.randint(70, 80), *vcoms]

    def __repr__(self):
        names = "seed fault_name part address has_address medium supply boots faulty_boot opening"
        names += " neighbour console window policies"
        return ", ".join(f"{name}={getattr(self, name)}" for name in names.split())

    def wrong_verdicts(self):
        """What is wrong with the verdicts on the twins. A question to the user is listed too."""
        for is_faulty in (False, True):
            path, window = self._capture(is_faulty)
            options = self._options(is_faulty) | window
            try:
                report = bustrace.analyse(path, config=False, **options).check()
            except bustrace.BustraceError as error:
                may_ask = (
                    self.neighbour.endswith(("multiplexer", "expander")) and not self.has_address
                )
                # A chip that gets no traffic is not found at the address that the table gives.
                may_ask |= is_faulty and self.fault.hides_the_chip and not self.has_address
                if not (may_ask and "NAME@" in str(error)):
                    yield f"refused: {error}"
                    continue
                yield "asked"
                options["part"] = f"{self.part}@{self.address:#x}"
                report = bustrace.analyse(path, config=False, **options).check()
            found = [(it.rule, it.boot, it.message) for it in report.failures]
            if not is_faulty and not report.passed:
                yield f"a healthy board fails: {found} {path} {options}"
            elif is_faulty and report.passed:
                yield f"a faulty board passes: {path} {options}"
            elif is_faulty and not any(self._is_the_fault(*it) for it in found):
                yield f"a faulty board fails for another reason: {found} {path} {options}"

    def _is_the_fault(self, rule, boot, _):
        if rule == "unchecked" and not self._can_show_the_fault:
            return True
        return rule in self.fault.rules.split() and boot in (self.faulty_boot, None)

    @property
    def _can_show_the_fault(self):
        return self.medium in (self.fault.media or [self.medium])

    def _options(self, is_faulty):
        names, code = self.chip.channels, self.codes[-1]
        options = {
            "part": f"{self.part}@{self.address:#x}" if self.has_address else self.part,
            "pin": list(self.chip.pins),
            "severity": "never-latched=error",
            "require": [],
        }
        if not self.is_log and self.supply != "not recorded":
            options["pin"].append("power=VSD")
        if self.medium in ("console", "json"):
            options["log_tag"] = media.TAG
        if "limits" in self.policies:
            options["curve"] = f"{names[0]}..{names[self.chip.curve_length - 1]}:falling"
            options["limit"] = f"{names[-1]}={code - 15}..{code + 15}"
        if "table" in self.policies:
            cells = zip(names, self.codes, strict=True)
            lines = [f"{self.address:#x},{name},{it}\n" for name, it in cells]
            options["expect"] = scratch_file(".csv", "".join(["address,channel,code\n", *lines]))
        if "required" in self.policies:
            options["require"] += ["address-nack", "data-nack", "half-word", "never-latched"]
        if is_faulty and not self._can_show_the_fault:
            options["require"].append(self.fault.rules.split()[0])
        return options

    def _setup(self, prefix="", latch=0x8000):
        items, codes = [], self.codes
        for pointer, names in self.chip.bursts:
            (*first, last), codes = codes[: len(names)], codes[len(names) :]
            data = f"{words(*first)} {words(last, flags=0 if codes else latch)}"
            items.append(f"{prefix} w {pointer:02X} {data}")
        if latch:
            items.append(f"{prefix} r 00 = {words(*self.codes[:2])}")
        return "; ".join(items)

    def _script(self, body):
        pointer, names = self.chip.bursts[-1]
        code, other = self.codes[-1], self.address ^ 1
        present = {self.address, other if self.neighbour in rows.AT_THE_OTHER_ADDRESS else None}
        scan = [f"{it:02X} w{'' if it in present else '-'}" for it in range(0x70, 0x78)]
        before, after = rows.NEIGHBOURS[self.neighbour]
        opening = rows.OPENINGS[self.opening]
        # A reset reaches a second BUF too, so that one is set up after any reset.
        script = f"{opening}; {before}; {body}; .; {after}"
        if self.neighbour == "second BUF" and ("00 w 06" in body or self.seed % 2):
            script = f"{opening}; {body}; wait 3000; {before}; ."
        return script.format(
            setup=self._setup(), unlatched=self._setup(latch=0), second=self._setup(f"{other:02X}"),
            last=f"{pointer + len(names) - 1:02X}", other=f"{other:02X}", port=f"{self.port:02X}",
            good=words(code, flags=0x8000), near=words(code + 9, flags=0x8000),
            far=words(code - 40, flags=0x8000), burn=words(code, flags=0x4000), held=words(code),
            wrong=words(code + 1), die_id=self.chip.die_id, scan="; ".join(scan),
        )  # fmt: skip

    def _messages(self, script, now, random):
        """One boot's messages, and the times of the marks `!` and `.`."""
        messages, marks, us_per_bit = [], {}, media.US_PER_BIT
        for first, *rest in filter(None, map(str.split, script.split(";"))):
            if first in "!.":
                marks[first] = now - 1
            elif first == "wait":
                now += int(rest[0])
            elif first == "fast":
                us_per_bit = 2
            else:
                address = self.address if first[0] in "wr" else int(first, 16)
                for message in _transfer(address, [first, *rest] if first[0] in "wr" else rest):
                    messages.append(message._replace(start=now, us_per_bit=us_per_bit))
                    now = messages[-1].end + BETWEEN_MESSAGES + random.randrange(20)
                us_per_bit = media.US_PER_BIT
        return messages, marks

    def _capture(self, is_faulty):
        random, boots, supply, now = Random(self.seed), [], [(0, False)], 0
        for number in range(1, self.boots + 1):
            body = "{setup}"
            if number == self.faulty_boot:
                body = self.fault.faulty if is_faulty else self.fault.healthy
            if self.supply == "bounces":
                supply += [(now + 500, True), (now + 1500, False)]
            supply.append((now + OFF_FOR, True))
            start = (0 if self.is_log else now + OFF_FOR) + FIRST_MESSAGE + random.randrange(20)
            messages, marks = self._messages(self._script(body), start, random)
            boots.append(messages)
            if number == self.faulty_boot:
                # bustrace adds whole seconds to the times of each later boot of a log.
                offset = (number - 1) * SECOND if self.is_log else 0
                fault_from, fault_to = marks["!"] + offset, marks["."] + offset
            now = messages[-1].end + 3000
            if number < self.boots or self.supply != "stays on":
                supply.append((now, False))
        end = now + 1000 + ((self.boots - 1) * SECOND if self.is_log else 0)
        window = self._window(random, fault_from, fault_to, end)
        if self.is_log:
            return self._log(boots, random), window
        messages = [message for boot in boots for message in boot]
        recorded = None if self.supply == "not recorded" else supply
        delays = random.sample(range(-300, 300), 2) if self.supply == "feeds the pull-ups" else ()
        return media.waveform(self.medium, messages, recorded, end, delays), window

    def _window(self, random, fault_from, fault_to, end):
        """Half of the times are near a boot's traffic, since a log has long gaps between boots."""
        start = max(fault_from - random.randrange(random.choice([5000, fault_from])), 0)
        stop = random.randint(fault_to, end)
        if self.is_log and random.random() < 0.5:
            stop = max(stop // SECOND * SECOND + FIRST_MESSAGE + random.randrange(9000), fault_to)
        window = {"from_": f"{start}us"} if self.window in ("from", "both") else {}
        return window | ({"to": f"{stop}us"} if self.window in ("to", "both") else {})

    def _log(self, boots, random):
        write, lines = media.LOGS[self.medium], []
        late_boot = random.choice(boots)
        for messages in boots:
            entries = list(write(messages))
            if self.console == "late line" and messages is late_boot and len(entries) > 2:
                self._add_late_line(entries, write, random)
            for message, texts in entries:
                if self.console == "other text" and random.random() < 0.3:
                    lines.append(random.choice(["scaler skipped 2 lines", "lvds output overflow"]))
                if self.console == "second tag" and self.medium != "kernel":
                    lines.append(f"I2CLOG_B: {message.start} us 0x74 W+ 00+ 81+ P")
                lines += texts
        return scratch_file(".txt", "\n".join([*lines, ""]))

    def _add_late_line(self, entries, write, random):
        """Another task's message was sent up to 50 ms before the line above it."""
        whole = [n for n, (it, _) in enumerate(entries[:-1]) if it.stop or self.medium == "kernel"]
        place = random.choice(whole)
        above, first = entries[place][0].start, entries[0][0].start
        time = random.randint(max(above - 50_000, 0), above)
        # A line that falls back to the very beginning cannot be told from a restart.
        if abs(time - first) > (above - first) // 10:
            (late,) = _transfer(0x48, ["w", "00"])
            entries.insert(place + 1, *write([late._replace(start=time)]))


def _transfer(address, items):
    kind, *items = items
    if kind == "r":
        pointer, _, *answer = items
        yield Sent(0, address, False, bytes.fromhex(pointer), [True, True], False)
        yield Sent(
            0, address, True, bytes.fromhex("".join(answer)), [*[True] * len(answer), False], True
        )
    else:
        data = bytes(int(it.rstrip("-"), 16) for it in items)
        yield Sent(0, address, False, data, [not it.endswith("-") for it in (kind, *items)], True)


def main(count, first_seed=0):
    tally = Counter()
    for board in map(Board, range(first_seed, first_seed + count)):
        for verdict in board.wrong_verdicts():
            tally[verdict.split(":")[0]] += 1
            if verdict != "asked":
                print(f"{board}\n    {verdict}")
    print(f"{count} boards, each with a healthy twin: {dict(tally)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

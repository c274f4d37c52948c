"""The columns of a table of a chip's state, which has one row for each channel."""

from typing import NamedTuple

from bustrace.buf.parts import OTP_WRITES, Part
from bustrace.buf.state import Place, State, Store


class Column(NamedTuple):
    store: Store
    bank: int

    def name(self, part: Part) -> str:
        if self.store is Store.REGISTER and part.banks > 1:
            return f"bank {self.bank}"
        return f"OTP {self.bank}" if self.store is Store.OTP else self.store.value

    def has_wear(self, state: State) -> bool:
        """Whether anything is known of how often the column's OTP words were written."""
        channels = range(len(state.outputs)) if self.store is Store.OTP else ()
        return any(state.writes(self.bank, it) != (0, OTP_WRITES) for it in channels)

    def is_worth_showing(self, state: State) -> bool:
        """The outputs always are. Another column is not if it is wholly unknown."""
        places = (Place(*self, channel) for channel in range(len(state.outputs)))
        has_code = any(state[it].code is not None for it in places)
        return self.store is Store.OUTPUT or has_code or self.has_wear(state)


OUTPUTS = Column(Store.OUTPUT, 0)


def all_columns(part: Part) -> list[Column]:
    banks = {Store.OUTPUT: 1, Store.REGISTER: part.banks, Store.OTP: part.otp_banks}
    return [Column(store, bank) for store, count in banks.items() for bank in range(count)]


def hidden_text(part: Part, shown: list[Column]) -> str:
    """`bank 1 and OTP unknown`. The text is empty if every column is shown."""
    has_otp = any(it.store is Store.OTP for it in shown)
    hidden = (it for it in all_columns(part) if it not in shown)
    names = ("OTP" if it.store is Store.OTP and not has_otp else it.name(part) for it in hidden)
    text = " and ".join(dict.fromkeys(names))
    return text and f"{text} unknown"

"""What a capture holds, before any part is chosen."""

from collections import Counter
from dataclasses import dataclass

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.placement import AddressTally
from bustrace.analysis.opened_capture.pointer_use import Candidate, PointerInfo
from bustrace.buf.timing import clock_rate
from bustrace.bus import Message
from bustrace.readers import Waveform


@dataclass(frozen=True, kw_only=True)
class AddressInfo:
    address: int
    messages: int
    acknowledged: int
    #: The chip's answers allow these of the parts that traffic can select, the best fit first.
    #: The list is None for an address that is not 0x74, 0x75 or given with a part.
    fits: list[str] | None
    #: Each of the others comes with the answer that rules it out.
    ruled_out: dict[str, str]
    #: This part is used when none is named.
    proven: str | None
    #: The chip's answers also allow these parts of the family, which traffic never selects.
    relatives: list[str]
    #: On this command, one of those differs from the only part in `fits`.
    dispute: str | None
    pointers: list[PointerInfo]
    #: The candidates are the modelled parts that the chip's answers allow, the best fit first.
    candidates: list[Candidate]


@dataclass(frozen=True, kw_only=True)
class Info:
    file: str
    format: str
    channels: list[str]
    scl: str | None
    sda: str | None
    #: Each pin comes with its channel.
    pins: dict[str, str]
    #: With no time base, times are sample numbers.
    has_time_base: bool
    resolution: float
    end: float
    messages: int
    #: The speeds are the most common clock rates, in hertz, outside Hs mode and in it.
    speed: float | None
    hs_speed: float | None
    addresses: list[AddressInfo]
    #: These channels are not used, but change level.
    moving: list[str]


def gather_info(session: Session) -> Info:
    tally = AddressTally(
        session.timebase, (it.address for it in session.settings.part if it.address)
    )
    spans: tuple[Counter[int], Counter[int]] = (Counter(), Counter())
    events, timebase, wiring = session.events(), session.timebase, session.wiring
    for event in events:
        if not isinstance(event, Message):
            continue
        if session.window.opens_after(event):
            # A message before --from is not counted, but still tells which part this is.
            if event.address in tally.fits and not event.loss:
                tally.fits[event.address].see(event)
        else:
            tally.see(event)
            if event.wire and timebase.has_edges and timebase.tick:
                spans[bool(event.high_speed)][event.byte_span] += 1
    speed, hs_speed = (
        clock_rate(it.most_common(1)[0][0], timebase) if it else None for it in spans
    )
    capture = session.capture
    names = [it.name for it in capture.channels] if isinstance(capture, Waveform) else []
    return Info(
        file=session.name,
        format=capture.format_name,
        channels=names,
        scl=names[wiring.scl] if wiring else None,
        sda=names[wiring.sda] if wiring else None,
        pins={line.pin.name: names[channel] for line, channel in wiring.pins} if wiring else {},
        has_time_base=timebase.tick is not None,
        resolution=timebase.seconds(timebase.resolution),
        end=timebase.seconds(events.end),
        messages=tally.messages,
        speed=speed,
        hs_speed=hs_speed,
        moving=wiring.moving_channels() if wiring else [],
        addresses=[_address_info(tally, address) for address in sorted(tally.sent)],
    )


def _address_info(tally: AddressTally, address: int) -> AddressInfo:
    fit, use = tally.fits.get(address), tally.uses[address]
    return AddressInfo(
        address=address,
        messages=tally.sent[address],
        acknowledged=tally.acknowledged[address],
        fits=[part.name for part in use.ranked(fit.fitting)] if fit else None,
        ruled_out={part.name: why for part, why in fit.ruled_out.items() if part.is_inferred}
        if fit
        else {},
        proven=fit.proven.name if fit and fit.proven else None,
        relatives=fit.relatives if fit else [],
        dispute=fit.dispute if fit else None,
        pointers=use.pointers if fit else [],
        candidates=list(use.ranked(fit.candidates).values()) if fit else [],
    )

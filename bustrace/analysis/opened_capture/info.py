"""What a capture holds, before any part is chosen."""

from collections import Counter
from dataclasses import dataclass

from bustrace.analysis.opened_capture import Session
from bustrace.analysis.opened_capture.placement import AddressTally
from bustrace.buf.timing import clock_rate
from bustrace.bus import Message
from bustrace.readers import Waveform


@dataclass(frozen=True, kw_only=True)
class AddressInfo:
    address: int
    messages: int
    acknowledged: int
    #: For 0x74, 0x75 and any address given with a part: which of the usual parts fit, and why
    #: the others do not. None for other addresses.
    fits: list[str] | None
    ruled_out: dict[str, str]
    #: The part that is used when none is named.
    proven: str | None
    #: Other parts of the family that fit. Traffic alone never selects them.
    relatives: list[str]
    #: The command on which a relative differs from the only fitting part.
    dispute: str | None


@dataclass(frozen=True, kw_only=True)
class Info:
    file: str
    format: str
    channels: list[str]
    scl: str | None
    sda: str | None
    #: Channel by pin.
    pins: dict[str, str]
    #: False if times are sample numbers.
    has_time_base: bool
    resolution: float
    end: float
    messages: int
    #: The most common clock rate, in hertz, outside Hs mode and in it.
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
            # It is not counted, but it still tells which part this is.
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
    fit = tally.fits.get(address)
    return AddressInfo(
        address=address,
        messages=tally.sent[address],
        acknowledged=tally.acknowledged[address],
        fits=[part.name for part in fit.fitting] if fit else None,
        ruled_out={part.name: why for part, why in fit.ruled_out.items() if part.is_inferred}
        if fit
        else {},
        proven=fit.proven.name if fit and fit.proven else None,
        relatives=fit.relatives if fit else [],
        dispute=fit.dispute if fit else None,
    )

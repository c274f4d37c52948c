"""What the writer of bustrace's own log and its readers must agree on."""

from bustrace.bus import Evidence

#: A listing says in these words what its source cannot show.
EVIDENCE_NAMES = {str(it.name).lower().replace("_", "-"): it for it in Evidence.WIRES}
#: In the text, a longer message goes on in the next line.
BYTES_PER_LINE = 16

"""Everything that the rest of the screen rests on."""

from bustrace.bus import Note, NoteKind
from bustrace.tui.panel import Page, Panel
from bustrace.tui.spans import wrap
from bustrace.tui_model.browser import Browser
from bustrace.writers.note_order import most_important_first

#: Each kind of note has a bullet, and a role for its text.
_STYLES = {
    NoteKind.WARNING: (("▲ ", "warning"), "warning"),
    NoteKind.GUESS: (("• ", "accent"), ""),
    NoteKind.FACT: (("• ", "dim"), "dim"),
}


class AssumptionsPanel(Panel):
    #: Why the rows end before the capture does.
    shortfall: str | None = None

    def page(self, browser: Browser, width: int, height: int) -> Page:
        session = browser.index.session
        notes = [it for it in session.typed_notes() if it.text != self.shortfall]
        if ignored := session.settings.ignore:
            notes.append(Note(f"ignored: {', '.join(ignored)}", kind=NoteKind.FACT))
        if report := browser.index.report:
            for why, rules in report.not_checked_by_reason.items():
                notes.append(Note(f"not checked: {', '.join(rules)} ({why})"))
            notes.append(Note(f"the check covers {report.scope}", kind=NoteKind.FACT))
        body = wrap(("✖ ", "error"), self.shortfall or "", "error", width)
        for note in most_important_first(notes):
            bullet, role = _STYLES[note.kind]
            body += wrap(bullet, str(note), role, width)
        return Page([("Assumptions", "title")], body)

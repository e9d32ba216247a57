"""`stopline` with faults put into its engine. The product has no hooks for this.

An event with the id `before` raises before it is applied, and one with `after` once it has been. With `wreck` it also
leaves its component in ruins.
In its first run, the component `unreadable` has no status once accepted, and `unsaveable` cannot be saved.
"""

import os
import sys

COMMAND = [sys.executable, __file__]


def main():
    os.environ["STOPLINE_COMPILED"] = "off"  # compiled code cannot be patched
    from stopline.cli import main as stopline
    from stopline.engine.component import Component
    from stopline.engine.ledger import Ledger
    from stopline.storage import codec

    plain_take, plain_status, plain_save = Ledger.take, Component.status, codec.save

    def take(ledger, item, heard=None):
        fault = getattr(item, "id", None)
        taken = None if fault == "before" else plain_take(ledger, item, heard)
        if fault == "wreck":
            ledger.components[item.key].run = object()
        if fault in ("before", "after", "wreck"):
            raise ZeroDivisionError(fault)
        return taken

    def status(component, now=None):
        found = plain_status(component, now)
        if component.name == "unreadable" and found.decision == "accept" and found.run == 1:
            raise ZeroDivisionError
        return found

    def written_status(component, now=None):
        status(component, now)
        return plain_written(component, now)

    def save(component):
        if component.name == "unsaveable" and plain_status(component).run == 1:
            raise ZeroDivisionError
        return plain_save(component)

    Ledger.take, Component.status, codec.save = take, status, save
    plain_written, Component.written_status = Component.written_status, written_status
    stopline(prog_name="stopline")


if __name__ == "__main__":
    main()

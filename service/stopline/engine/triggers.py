"""What a step can set off, as bits in the order that their verdicts go out."""

START, REFIT, ALARM, DECISION, CLOSE = 1, 2, 4, 8, 16
# The hold on recent failures began or ended, and the event set off nothing else that would tell a subscriber.
HELD, RELEASED = 32, 64

NAMES = {START: "start", REFIT: "refit", ALARM: "alarm", DECISION: "decision", CLOSE: "close"}
NAMES |= {HELD: "alarm", RELEASED: "refit"}

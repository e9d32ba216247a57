"""What a step can set off, as bits in the order that their verdicts go out."""

START, REFIT, ALARM, DECISION, CLOSE = 1, 2, 4, 8, 16

NAMES = {START: "start", REFIT: "refit", ALARM: "alarm", DECISION: "decision", CLOSE: "close"}

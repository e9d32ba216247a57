"""A component's state and its transitions.

These hold throughout:
- The engine does no I/O and reads no clock. Verdicts depend on the events and their order alone.
- Saving and loading a component at any point changes nothing that follows.
- An event is applied whole, or refused having changed nothing.
- State is bounded, and between refits an event costs O(1).
"""

"""The arithmetic of the sequential tests. All evidence is in logarithms.

Each test holds its evidence as of its last failure and derives later values from that anchor. So reading it at a
heartbeat changes nothing, not even by rounding.
"""

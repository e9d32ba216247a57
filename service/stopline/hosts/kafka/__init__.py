"""The Kafka host. The input topic is the write-ahead log, so state is saved now and then and the rest is replayed.

What makes a replay, or a former owner that wakes up, harmless:

1. A partition's state at an offset depends on the log alone. The only other inputs, the policy file and the limit on
   live components, are recorded in the state topic before anything that depends on them is sent or saved (`choices`).
2. State is saved only when the verdicts, dead letters and forwards that led to it are acknowledged (`partition`).
3. A state record's key holds its offset, and it is deleted only once a later one is acknowledged. Nobody can overwrite
   or delete the newest (`state_format`). A state in pieces counts only once they are all written (`large_states`).
4. A worker whose write does not land right behind the last one that it knows of starts again from the topic
   (`changelog`).
5. Forwards from one partition to another keep their order and carry their origin, so repeats can be told (`processor`).
"""

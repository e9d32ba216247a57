"""The released `stopline`, spared a race in kafka-python that the release did not guard against and today's code does.

Asked for the ends of several topics while it knows the leaders of only some, kafka-python raises KeyError.
"""

import time


def steady_end_offsets():
    from kafka import KafkaConsumer

    plain = KafkaConsumer.end_offsets

    def end_offsets(*arguments):
        for _ in range(50):
            try:
                return plain(*arguments)
            except KeyError:
                time.sleep(0.1)
        return plain(*arguments)

    KafkaConsumer.end_offsets = end_offsets


if __name__ == "__main__":
    from stopline.cli import main

    steady_end_offsets()
    main(prog_name="stopline")

"""Matching, with few messages and with many, against a plain list."""

import random

import pytest

from scanwave.harness.messages.envelopes import ANY, matches
from scanwave.harness.messages.mailbox import Mailbox, Message


@pytest.mark.parametrize("seed", range(5))
def test_a_receive_takes_the_earliest_message_that_matches(seed):
    draw, mailbox, plain = random.Random(seed), Mailbox(), []
    for step in range(2000):
        if draw.random() < (0.8 if step % 400 < 60 else 0.15):
            plain.append(Message((draw.randrange(2), draw.randrange(3), draw.randrange(3)), None))
            mailbox.deliver(plain[-1])
        else:
            pattern = draw.randrange(2), draw.choice([ANY, 0, 1, 2]), draw.choice([ANY, 0, 1, 2])
            earliest = next((message for message in plain if matches(pattern, message.envelope)), None)
            assert mailbox.take(pattern) is earliest
            plain = [message for message in plain if message is not earliest]

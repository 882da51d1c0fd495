"""When a message arrives, given all the others that are on their way. These rules are compiled, for both engines."""

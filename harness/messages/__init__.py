"""What a message is: its envelope, what it carries, and how it meets its receive."""
